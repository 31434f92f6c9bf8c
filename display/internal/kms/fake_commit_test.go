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
	modeset := !slices.Equal(next[:consolePlane], f.state[:consolePlane])
	switch {
	case !f.atomic || !f.valid(&next) || modeset && c.flags&flagAllowModeset == 0 || c.flags&flagTestOnly != 0 && c.flags&flagFlipEvent != 0:
		f.Tests++
		return unix.EINVAL
	case c.flags&flagTestOnly != 0:
		f.Tests++
		return nil
	case c.flags&flagNonblock != 0 && (f.BusyFor > 0 || f.event.length > 0):
		f.BusyFor--
		return unix.EBUSY
	}
	if f.state = next; c.flags&flagFlipEvent != 0 {
		f.LastFlip = monotime.Now() / 1000 * 1000
		f.event = vblankEvent{kind: eventFlipComplete, length: 32, userData: c.userData}
		if !f.NoTimestamps {
			const second = syncengine.Time(1e9)
			f.event.seconds, f.event.microseconds = uint32(f.LastFlip/second), uint32(f.LastFlip%second/1000)
		}
	}
	return nil
}

func (f *Fake) valid(s *fakeState) bool {
	for crtc := uint32(consoleCRTC); crtc <= freeCRTC; crtc++ {
		on := *s.of(crtc, "MODE_ID") != 0
		if on != (*s.of(crtc, "ACTIVE") == 1) || on != (*s.of(crtc+2, "CRTC_ID") == uint64(crtc)) || on != (*s.of(crtc+4, "CRTC_ID") == uint64(crtc)) {
			return false // a CRTC goes on and off with its connector and its primary plane
		}
	}
	mode := f.blobs[uint32(*s.of(freeCRTC, "MODE_ID"))]
	screen := image.Rect(0, 0, int(mode.width), int(mode.height))
	for plane := uint32(primaryPlane); plane <= overlayPlane; plane++ {
		fb, exists := f.fbs[uint32(*s.of(plane, "FB_ID"))]
		if *s.of(plane, "FB_ID") == 0 && *s.of(plane, "CRTC_ID") == 0 {
			continue
		}
		target := s.target(plane)
		if !exists || *s.of(plane, "CRTC_ID") != freeCRTC || !slices.Contains(f.formats(plane), fb.format) ||
			*s.of(plane, "SRC_W") != uint64(fb.width)<<16 || *s.of(plane, "SRC_H") != uint64(fb.height)<<16 ||
			target.Empty() || !target.In(screen) || f.NoScaling && target.Size() != image.Pt(int(fb.width), int(fb.height)) {
			return false
		}
	}
	return !f.RefusesPreferred || mode.kind&modePreferred == 0
}

func (s *fakeState) target(plane uint32) image.Rectangle {
	size := image.Pt(int(*s.of(plane, "CRTC_W")), int(*s.of(plane, "CRTC_H")))
	return image.Rectangle{Max: size}.Add(image.Pt(int(*s.of(plane, "CRTC_X")), int(*s.of(plane, "CRTC_Y"))))
}

// Scanout returns what the lit planes read, lowest first.
func (f *Fake) Scanout() (layers []Layer, buffers []Buffer) {
	for plane := uint32(primaryPlane); plane <= overlayPlane; plane++ {
		fb, lit := f.fbs[uint32(*f.state.of(plane, "FB_ID"))]
		if !lit {
			continue
		}
		l := Layer{fb.format, image.Pt(int(fb.width), int(fb.height)), f.state.target(plane), BT601, Limited}
		if !f.NoColours {
			l.Encoding = Encoding(fakeEnums["COLOR_ENCODING"][*f.state.of(plane, "COLOR_ENCODING")])
			l.Range = Range(fakeEnums["COLOR_RANGE"][*f.state.of(plane, "COLOR_RANGE")])
		}
		var b Buffer
		for i := range b.Planes {
			b.Planes[i], b.Strides[i] = f.dumbs[fb.handles[i]][fb.offsets[i]:], int(fb.pitches[i])
		}
		layers, buffers = append(layers, l), append(buffers, b)
	}
	return layers, buffers
}
