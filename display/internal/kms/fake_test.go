package kms

import (
	"slices"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

// The fake's objects. Its console starts on the first connector, which is
// unplugged, so the display on the second needs a full modeset.
const (
	consoleCRTC, freeCRTC                               = 1, 2
	emptyConnector, liveConnector                       = 3, 4
	consolePlane, primaryPlane, overlayPlane, fakeCount = 5, 6, 7, 8
	consoleFB                                           = 99

	FakeWidth, FakeHeight = 128, 64
)

// A property's id is its index here.
var fakeProperties = []string{
	"", "type", "CRTC_ID", "FB_ID", "ACTIVE", "MODE_ID", "link-status", "COLOR_ENCODING", "COLOR_RANGE",
	"SRC_X", "SRC_Y", "SRC_W", "SRC_H", "CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H",
}

var fakeEnums = map[string][]string{
	"COLOR_ENCODING": {string(BT709), string(BT601)}, // not the kernel's order, which must not be assumed
	"COLOR_RANGE":    {string(Full), string(Limited)},
}

// fakeState has each object's value for each property.
type fakeState [fakeCount][17]uint64

func (s *fakeState) of(object uint32, name string) *uint64 {
	return &s[object][slices.Index(fakeProperties, name)]
}

// Fake is a card that keeps the kernel's rules for the calls that we make.
type Fake struct {
	PrimaryFormats, OverlayFormats                        []Format // no overlay if empty
	NoScaling, NoColours, NoVblank, NoTimestamps, NotOurs bool
	Unplugged, Removed, LosesFlips, RefusesPreferred      bool
	BusyFor                                               int // commits

	LastFlip      syncengine.Time
	Tests, Mapped int
	Closed        bool

	t      *testing.T
	atomic bool
	state  fakeState
	ids    uint32
	dumbs  map[uint32][]byte
	fbs    map[uint32]addFB2
	blobs  map[uint32]modeInfo
	event  vblankEvent
}

// Install makes the fake answer for every path until the test ends.
func (f *Fake) Install(t *testing.T) {
	kernel := openNode
	t.Cleanup(func() { openNode = kernel })
	openNode = func(string) (card, error) {
		f.t, f.ids, f.Closed, f.atomic, f.state, f.event = t, 100, false, false, fakeState{}, vblankEvent{}
		f.dumbs, f.fbs, f.blobs = map[uint32][]byte{}, map[uint32]addFB2{}, map[uint32]modeInfo{}
		s := &f.state
		*s.of(consoleCRTC, "ACTIVE"), *s.of(consoleCRTC, "MODE_ID") = 1, 98
		*s.of(emptyConnector, "CRTC_ID"), *s.of(consolePlane, "CRTC_ID"), *s.of(consolePlane, "FB_ID") = consoleCRTC, consoleCRTC, consoleFB
		*s.of(consolePlane, "type"), *s.of(primaryPlane, "type") = planePrimary, planePrimary
		return f, nil
	}
}

// FailLink marks the link bad, as a driver does when training fails.
func (f *Fake) FailLink() { *f.state.of(liveConnector, "link-status") = 1 }

// Buffers counts the dumb buffers and framebuffers that exist.
func (f *Fake) Buffers() int { return max(len(f.dumbs), len(f.fbs), f.Mapped) }

func items[T any](a address, count uint32) []T { return unsafe.Slice((*T)(a[0]), count) }

// answer copies a list out if there is room for it, and always gives its length.
func answer[T any](to address, count *uint32, list ...T) {
	if int(*count) >= len(list) {
		copy(items[T](to, *count), list)
	}
	*count = uint32(len(list))
}

func (f *Fake) properties(object uint32, ids, values address, count *uint32) {
	list := []uint32{1, 2, 3, 9, 10, 11, 12, 13, 14, 15, 16, 7, 8}
	switch {
	case object <= freeCRTC:
		list = []uint32{4, 5}
	case object <= liveConnector:
		list = []uint32{2, 6}
	case f.NoColours:
		list = list[:len(list)-2]
	}
	for i, id := range list[:min(len(list), int(*count))] {
		items[uint32](ids, *count)[i], items[uint64](values, *count)[i] = id, f.state[object][id]
	}
	*count = uint32(len(list))
}

func (f *Fake) formats(plane uint32) []Format {
	if plane == overlayPlane {
		return f.OverlayFormats
	}
	return f.PrimaryFormats
}

func (f *Fake) connector(c *getConnector) {
	c.kind, c.kindID, c.connection = 11, c.id-emptyConnector+1, disconnected
	f.properties(c.id, c.properties, c.values, &c.propertyCount)
	answer(c.encoders, &c.encoderCount, c.id)
	if c.id != liveConnector || f.Unplugged {
		c.modeCount = 0
		return
	}
	c.connection = connected
	answer(c.modes, &c.modeCount,
		modeInfo{kHz: 600, width: 64, height: 64, hTotal: 100, vTotal: 100},
		modeInfo{kHz: 1000, width: FakeWidth, height: FakeHeight, hTotal: 200, vTotal: 100, kind: modePreferred})
}

func (f *Fake) ioctl(request uintptr, argument unsafe.Pointer) error {
	if f.Removed {
		return unix.ENODEV
	}
	f.ids++
	switch request & 0xff {
	case cmdSetClientCap:
		f.atomic = f.atomic || *(*clientCap)(argument) == clientCap{capAtomic, 1}
	case cmdGetSequence:
		if f.NoVblank {
			return unix.EOPNOTSUPP
		}
	case cmdGetResources:
		r := (*cardResources)(argument)
		answer[uint32](r.crtcs, &r.crtcCount, consoleCRTC, freeCRTC)
		answer[uint32](r.connectors, &r.connectorCount, emptyConnector, liveConnector)
	case cmdGetConnector:
		f.connector((*getConnector)(argument))
	case cmdGetEncoder:
		e := (*getEncoder)(argument)
		e.possibleCRTCs = 1 << (e.id - emptyConnector)
	case cmdGetPlanes:
		p := (*getPlanes)(argument)
		answer(p.ids, &p.count, []uint32{consolePlane, primaryPlane, overlayPlane}[:2+min(len(f.OverlayFormats), 1)]...)
	case cmdGetPlane:
		p := (*getPlane)(argument)
		p.possibleCRTCs = p.id - consolePlane + 1
		answer(p.formats, &p.formatCount, f.formats(p.id)...)
	case cmdGetProperties:
		p := (*getProperties)(argument)
		f.properties(p.object, p.ids, p.values, &p.count)
	case cmdGetProperty:
		p := (*getProperty)(argument)
		copy(p.name[:], fakeProperties[p.id])
		var entries []propertyEnumEntry
		for value, name := range fakeEnums[fakeProperties[p.id]] {
			entries, p.flags = append(entries, propertyEnumEntry{value: uint64(value)}), propertyEnum
			copy(entries[value].name[:], name)
		}
		answer(p.enums, &p.enumCount, entries...)
	case cmdCreateBlob:
		b := (*createBlob)(argument)
		b.id, f.blobs[f.ids] = f.ids, *(*modeInfo)(b.data[0])
	case cmdCreateDumb:
		d := (*createDumb)(argument)
		d.handle, d.pitch = f.ids, d.width*d.bitsPerPixel/8+64
		d.size = uint64(d.pitch * d.height)
		f.dumbs[d.handle] = make([]byte, d.size)
	case cmdMapDumb:
		m := (*mapDumb)(argument)
		m.offset = uint64(m.handle) << 32
	case cmdDestroyDumb:
		delete(f.dumbs, *(*uint32)(argument))
	case cmdAddFB2:
		fb := (*addFB2)(argument)
		fb.id = f.ids
		f.fbs[fb.id] = *fb
	case cmdRemoveFB:
		f.removeFB(*(*uint32)(argument))
	case cmdAtomic:
		return f.commit((*atomicCommit)(argument))
	default:
		return unix.ENOTTY
	}
	return nil
}

func (f *Fake) removeFB(id uint32) {
	if *f.state.of(primaryPlane, "FB_ID") == uint64(id) || *f.state.of(overlayPlane, "FB_ID") == uint64(id) {
		f.t.Error("removed a framebuffer that is on the screen")
	}
	delete(f.fbs, id)
}

func (f *Fake) mmap(offset uint64, bytes int) ([]byte, error) {
	f.Mapped++
	return f.dumbs[uint32(offset>>32)][:bytes], nil
}

func (f *Fake) munmap([]byte) error {
	f.Mapped--
	return nil
}

func (f *Fake) readEvents(into []byte, wait time.Duration) (int, error) {
	if f.LosesFlips || f.event.length == 0 {
		time.Sleep(wait)
		return 0, nil
	}
	n := copy(into, unsafe.Slice((*byte)(unsafe.Pointer(&f.event)), f.event.length))
	f.event.length = 0
	return n, nil
}

func (f *Fake) close() error {
	f.Closed = true
	return nil
}
