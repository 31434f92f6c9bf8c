package kms

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// The fake's objects. Its console starts on the first connector, which is
// usually unplugged, so the display on the second needs a full modeset.
const (
	consoleCRTC, freeCRTC                               = 1, 2
	emptyConnector, liveConnector                       = 3, 4
	consolePlane, primaryPlane, overlayPlane, fakeCount = 5, 6, 7, 7 + 16
	edidBlob, consoleFB                                 = 97, 99

	FakeWidth, FakeHeight = 128, 64
)

// A property's id is its index here.
var fakeProperties = []string{
	"", "type", "CRTC_ID", "FB_ID", "ACTIVE", "MODE_ID", "link-status", "COLOR_ENCODING", "COLOR_RANGE",
	"SRC_X", "SRC_Y", "SRC_W", "SRC_H", "CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H", "EDID",
}

var fakeEnums = map[string][]string{
	"COLOR_ENCODING": {string(BT709), string(BT601)}, // not the kernel's order, which must not be assumed
	"COLOR_RANGE":    {string(Full), string(Limited)},
}

// fakeState has each object's value for each property.
type fakeState [fakeCount][18]uint64

func (s *fakeState) of(object uint32, name string) *uint64 {
	return &s[object][slices.Index(fakeProperties, name)]
}

// Fake is a card that keeps the rules of the kernel's drm_atomic_uapi.c,
// drm_connector.c and drm_prime.c for the calls that we make.
type Fake struct {
	PrimaryFormats, OverlayFormats                        []Format // no overlay if empty
	NoScaling, NoColours, NoVblank, NoTimestamps, NotOurs bool
	Unplugged, Removed, LosesFlips, RefusesPreferred      bool
	Overlays                                              int // one, if zero
	BusyFor                                               int // commits

	// Modes are the second connector's, as Timings reads them.
	Modes string
	// FirstPlugged puts a display on the first connector. Composite makes that one
	// say "unknown" whatever is there, as vc4_vec_connector_detect does.
	FirstPlugged, Composite bool
	// FirstIsSlow holds back the vblank of the first connector.
	FirstIsSlow bool
	// CMA bounds the bytes of dumb buffers, as on vc4, unless it is zero.
	CMA int
	// DMABufs is the memory behind each descriptor.
	DMABufs map[int][]byte
	// Elapsed is added to the clock.
	Elapsed time.Duration

	LastFlip                syncengine.Time
	Tests, Mapped, Modesets int
	Closed                  bool

	t       *testing.T
	atomic  bool
	state   fakeState
	ids     uint32
	dumbs   map[uint32][]byte // by handle; imported memory too
	fbs     map[uint32]addFB2
	memory  map[uint32][3][]byte // of each framebuffer
	blobs   map[uint32]modeInfo
	timings map[string][]modeInfo
	events  [freeCRTC + 1]vblankEvent
	lit     fakeState // what has reached the displays
}

// Install makes the fake the machine's only card until the test ends.
func (f *Fake) Install(t *testing.T) {
	kernel, cards := openNode, Cards
	t.Cleanup(func() { openNode, Cards = kernel, cards })
	Cards = func() []string { return []string{"/dev/dri/card0"} }
	openNode = func(string) (card, error) {
		f.t, f.ids, f.Closed, f.atomic, f.state, f.events = t, 100, false, false, fakeState{}, [3]vblankEvent{}
		f.dumbs, f.fbs, f.blobs = map[uint32][]byte{}, map[uint32]addFB2{}, map[uint32]modeInfo{}
		f.timings, f.memory = map[string][]modeInfo{}, map[uint32][3][]byte{}
		s := &f.state
		*s.of(consoleCRTC, "ACTIVE"), *s.of(consoleCRTC, "MODE_ID") = 1, 98
		*s.of(emptyConnector, "CRTC_ID"), *s.of(consolePlane, "CRTC_ID"), *s.of(consolePlane, "FB_ID") = consoleCRTC, consoleCRTC, consoleFB
		*s.of(consolePlane, "type"), *s.of(primaryPlane, "type") = planePrimary, planePrimary
		*s.of(liveConnector, "EDID") = edidBlob
		return f, nil
	}
}

// Timings reads modes such as "1920x1080@60", marked with * if preferred, i if
// interlaced, and u as drm_helper_probe_add_cmdline_mode marks that of video=.
func Timings(list string) (modes []modeInfo) {
	for text := range strings.FieldsSeq(list) {
		m, hz := modeInfo{hTotal: 1000, vTotal: 1000}, 0.0
		_, _ = fmt.Sscanf(strings.TrimRight(text, "*iu"), "%dx%d@%g", &m.width, &m.height, &hz)
		m.kHz = uint32(math.Round(hz * 1000))
		m.kind = uint32(strings.Count(text, "*")*modePreferred | strings.Count(text, "u")*modeUserDefined)
		if strings.Contains(text, "i") {
			m.flags, m.kHz = modeInterlaced, m.kHz/2
		}
		modes = append(modes, m)
	}
	return modes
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
		list = []uint32{2, 6, 17}
	case f.NoColours:
		list = list[:len(list)-2]
	}
	for i, id := range list[:min(len(list), int(*count))] {
		items[uint32](ids, *count)[i], items[uint64](values, *count)[i] = id, f.state[object][id]
	}
	*count = uint32(len(list))
}

func (f *Fake) formats(plane uint32) []Format {
	if plane >= overlayPlane {
		return f.OverlayFormats
	}
	return f.PrimaryFormats
}

func (f *Fake) connector(c *getConnector) {
	c.kind, c.kindID, c.connection = 11, c.id-emptyConnector+1, disconnected
	f.properties(c.id, c.properties, c.values, &c.propertyCount)
	answer(c.encoders, &c.encoderCount, c.id)
	modes := cmp.Or(f.Modes, "64x64@60 128x64@50*")
	switch {
	case c.id == emptyConnector && f.Composite:
		c.kind, c.connection, modes = 5, undetectable, "72x48@59.94i*"
	case c.id == emptyConnector && f.FirstPlugged || c.id == liveConnector && !f.Unplugged:
		c.connection = connected
	default:
		c.modeCount = 0
		return
	}
	if f.timings[modes] == nil {
		f.timings[modes] = Timings(modes)
	}
	answer(c.modes, &c.modeCount, f.timings[modes]...)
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
		ids := []uint32{consolePlane, primaryPlane}
		for i := range max(f.Overlays, min(len(f.OverlayFormats), 1)) {
			ids = append(ids, overlayPlane+uint32(i))
		}
		answer(p.ids, &p.count, ids...)
	case cmdGetPlane:
		p := (*getPlane)(argument)
		p.possibleCRTCs = min(p.id, overlayPlane) - consolePlane + 1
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
		used := int(d.size)
		for _, memory := range f.dumbs {
			used += len(memory)
		}
		if f.CMA > 0 && used > f.CMA {
			return unix.ENOMEM
		}
		f.dumbs[d.handle] = make([]byte, d.size)
	case cmdDestroyBlob: // a CRTC that has it keeps it
	case cmdGetBlob:
		b, edid := (*getBlob)(argument), make([]byte, 128)
		if copy(edid[90:], "\x00\x00\x00\xfc\x00Foyer TV\n    "); b.length == 128 {
			copy(items[byte](b.data, 128), edid)
		}
		b.length = 128
	case cmdImport: // one dma-buf has one handle, however often it is imported
		p := (*primeHandle)(argument)
		if f.DMABufs[int(p.fd)] == nil {
			return unix.EBADF
		}
		p.handle = uint32(p.fd)
		f.dumbs[p.handle] = f.DMABufs[int(p.fd)]
	case cmdMapDumb:
		m := (*mapDumb)(argument)
		m.offset = uint64(m.handle) << 32
	case cmdDestroyDumb, cmdCloseHandle:
		if f.dumbs[*(*uint32)(argument)] == nil {
			f.t.Error("closed a handle that is not open")
		}
		delete(f.dumbs, *(*uint32)(argument))
	case cmdAddFB2:
		fb := (*addFB2)(argument)
		fb.id = f.ids
		if fb.modifiers[0] != 0 && fb.flags&flagModifiers == 0 {
			return unix.EINVAL
		}
		f.fbs[fb.id], f.memory[fb.id] = *fb, [3][]byte{f.dumbs[fb.handles[0]], f.dumbs[fb.handles[1]], f.dumbs[fb.handles[2]]}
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
	for plane := uint32(consolePlane); plane < fakeCount; plane++ {
		if *f.state.of(plane, "FB_ID") == uint64(id) || *f.lit.of(plane, "FB_ID") == uint64(id) {
			f.t.Error("removed a framebuffer that is on the screen")
		}
	}
	delete(f.fbs, id)
	delete(f.memory, id)
}

func (f *Fake) mmap(offset uint64, bytes int) ([]byte, error) {
	f.Mapped++
	return f.dumbs[uint32(offset>>32)][:bytes], nil
}

func (f *Fake) munmap([]byte) error {
	f.Mapped--
	return nil
}

// readEvents has a vblank happen on each CRTC that waits for one.
func (f *Fake) readEvents(into []byte, wait time.Duration) (n int, _ error) {
	for crtc := range f.events {
		if e := &f.events[crtc]; e.length > 0 && !f.LosesFlips && (crtc != consoleCRTC || !f.FirstIsSlow) {
			n += copy(into[n:], unsafe.Slice((*byte)(unsafe.Pointer(e)), e.length))
			e.length = 0
			f.latch(uint32(crtc))
		}
	}
	if n == 0 {
		time.Sleep(wait)
	}
	return n, nil
}

func (f *Fake) now() syncengine.Time { return monotime.Now().Add(f.Elapsed) }

func (f *Fake) close() error {
	f.Closed = true
	return nil
}
