package x11

import (
	"errors"
	"image"
)

var (
	errNoSuchScreen = errors.New("the X server has no such screen; correct DISPLAY")
	errPixelFormat  = errors.New("the X screen is not 24-bit true colour; start the server with -depth 24")
)

// server is what the connection set-up says about the server and one of its screens.
type server struct {
	idBase, idMask uint32
	requestBytes   int // the longest that it takes
	root           uint32
	size           image.Point
	depth          byte
}

// records hands out the fixed-size parts of a message, and zeros past its end.
type records struct {
	rest  []byte
	short bool
}

func (r *records) next(bytes int) []byte {
	if bytes > len(r.rest) {
		r.short = true
		return make([]byte, bytes)
	}
	record := r.rest[:bytes]
	r.rest = r.rest[bytes:]
	return record
}

// parseServer reads an accepted set-up after its first 8 bytes (X11 protocol, appendix B):
//
//	fixed part (32) | vendor | formats (8 each) | screens (40), each with depths (8), each with visuals (24)
func parseServer(body []byte, wanted int) (server, error) {
	r := records{rest: body}
	fixed := r.next(32)
	s := server{idBase: order.Uint32(fixed[4:]), idMask: order.Uint32(fixed[8:]), requestBytes: 4 * int(order.Uint16(fixed[18:]))}
	vendor, screens, formats, bigEndian := int(order.Uint16(fixed[16:])), int(fixed[20]), fixed[21], fixed[22] != 0
	r.next(vendor + padding(vendor))
	var bitsPerPixel [256]byte
	for range formats {
		format := r.next(8)
		bitsPerPixel[format[0]] = format[1]
	}
	xrgb := false
	for range min(wanted+1, screens) {
		screen := r.next(40)
		s.root, s.depth = order.Uint32(screen), screen[38]
		s.size = image.Pt(int(order.Uint16(screen[20:])), int(order.Uint16(screen[22:])))
		for range screen[39] {
			for visuals := order.Uint16(r.next(8)[2:]); visuals > 0 && !r.short; visuals-- {
				if visual := r.next(24); order.Uint32(visual) == order.Uint32(screen[32:]) {
					xrgb = order.Uint32(visual[8:]) == 0xff0000 && order.Uint32(visual[16:]) == 0xff
				}
			}
		}
	}
	switch {
	case r.short || s.requestBytes < 16384:
		return s, errGarbled
	case wanted >= screens:
		return s, errNoSuchScreen
	case !xrgb || bigEndian || bitsPerPixel[s.depth] != 32:
		return s, errPixelFormat
	}
	return s, nil
}
