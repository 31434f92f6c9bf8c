package kms

import (
	"image"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

func (f *Fake) commit(c *atomicCommit) error {
	if f.NotOurs {
		return unix.EACCES
	}
	next, done := f.state, uint32(0)
	for i, object := range items[uint32](c.objects, c.objectCount) {
		for range items[uint32](c.counts, c.objectCount)[i] {
			done++
			next[object][items[uint32](c.properties, done)[done-1]] = items[uint64](c.values, done)[done-1]
		}
	}
	first := items[uint32](c.objects, 1)[0]
	crtc := crtcOf(first) // of a flip
	modeset := !slices.Equal(next[:consolePlane], f.state[:consolePlane])
	switch {
	case !f.atomic || !f.valid(&next) || modeset && c.flags&flagAllowModeset == 0 || c.flags&flagTestOnly != 0 && c.flags&flagFlipEvent != 0:
		f.Tests++
		return unix.EINVAL
	case c.flags&flagTestOnly != 0:
		f.Tests++
		return nil
	case c.flags&flagNonblock != 0 && (f.BusyFor > 0 || f.events[crtc].length > 0):
		f.BusyFor--
		return unix.EBUSY
	}
	if f.state = next; modeset {
		f.Modesets++
		f.lit = next
	}
	if c.flags&flagFlipEvent != 0 {
		at, e := monotime.Now()/1000*1000, &f.events[crtc]
		if *e = (vblankEvent{kind: eventFlipComplete, length: 32, userData: c.userData}); crtc == freeCRTC {
			f.LastFlip = at
		}
		if !f.NoTimestamps {
			const second = syncengine.Time(1e9)
			e.seconds, e.microseconds = uint32(at/second), uint32(at%second/1000)
		}
	}
	return nil
}

func crtcOf(plane uint32) uint32 {
	if plane == consolePlane {
		return consoleCRTC
	}
	return freeCRTC
}

func (f *Fake) latch(crtc uint32) {
	for plane := uint32(consolePlane); plane < fakeCount; plane++ {
		if crtcOf(plane) == crtc {
			f.lit[plane] = f.state[plane]
		}
	}
}

// SAND128 is the Pi's column format, whose modifier also holds the column's height.
const SAND128 = 7<<56 | 4

func (f *Fake) valid(s *fakeState) bool {
	for crtc := uint32(consoleCRTC); crtc <= freeCRTC; crtc++ {
		on := *s.of(crtc, "MODE_ID") != 0
		if on != (*s.of(crtc, "ACTIVE") == 1) || on != (*s.of(crtc+2, "CRTC_ID") == uint64(crtc)) || on != (*s.of(crtc+4, "CRTC_ID") == uint64(crtc)) {
			return false // a CRTC goes on and off with its connector and its primary plane
		}
	}
	for plane := uint32(consolePlane); plane < fakeCount; plane++ {
		fb, exists := f.fbs[uint32(*s.of(plane, "FB_ID"))]
		if *s.of(plane, "FB_ID") == 0 && *s.of(plane, "CRTC_ID") == 0 {
			continue
		}
		mode, source, target := f.blobs[uint32(*s.of(crtcOf(plane), "MODE_ID"))], s.source(plane), s.target(plane)
		// Of the YUV formats, vc4_format_mod_supported takes columns only for NV12 and its like.
		tiling := fb.modifiers[0] == 0 || fb.modifiers[0]&(0xff<<56|0xff) == SAND128 && fb.format == NV12
		if !exists || !tiling || *s.of(plane, "CRTC_ID") != uint64(crtcOf(plane)) || !slices.Contains(f.formats(plane), fb.format) ||
			source.Empty() || !source.In(image.Rect(0, 0, int(fb.width), int(fb.height))) ||
			target.Empty() || !target.In(image.Rectangle{Max: mode.size()}) || f.NoScaling && target.Size() != source.Size() ||
			f.RefusesPreferred && mode.kind&modePreferred != 0 {
			return false
		}
	}
	return true
}

func (s *fakeState) source(plane uint32) image.Rectangle {
	size := image.Pt(int(*s.of(plane, "SRC_W")>>16), int(*s.of(plane, "SRC_H")>>16))
	return image.Rectangle{Max: size}.Add(image.Pt(int(*s.of(plane, "SRC_X")>>16), int(*s.of(plane, "SRC_Y")>>16)))
}

func (s *fakeState) target(plane uint32) image.Rectangle {
	size := image.Pt(int(*s.of(plane, "CRTC_W")), int(*s.of(plane, "CRTC_H")))
	return image.Rectangle{Max: size}.Add(image.Pt(int(*s.of(plane, "CRTC_X")), int(*s.of(plane, "CRTC_Y"))))
}

// Scanout returns what the lit planes of the first or second connector read, lowest first.
func (f *Fake) Scanout(connector uint32) (layers []Layer, buffers []Buffer) {
	for plane := uint32(consolePlane); plane < fakeCount; plane++ {
		fb, lit := f.fbs[uint32(*f.lit.of(plane, "FB_ID"))]
		if !lit || crtcOf(plane) != connector {
			continue
		}
		source := f.lit.source(plane)
		l := Layer{Format: fb.format, Size: source.Size(), Origin: source.Min, Modifier: fb.modifiers[0], Target: f.lit.target(plane), Encoding: BT601, Range: Limited}
		if !f.NoColours {
			l.Encoding = Encoding(fakeEnums["COLOR_ENCODING"][*f.lit.of(plane, "COLOR_ENCODING")])
			l.Range = Range(fakeEnums["COLOR_RANGE"][*f.lit.of(plane, "COLOR_RANGE")])
		}
		var b Buffer
		for i := range b.Planes {
			b.Planes[i], b.Strides[i] = f.memory[fb.id][i][fb.offsets[i]:], int(fb.pitches[i])
		}
		layers, buffers = append(layers, l), append(buffers, b)
	}
	return layers, buffers
}
