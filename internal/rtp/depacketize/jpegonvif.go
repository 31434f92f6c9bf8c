package depacketize

import (
	"encoding/binary"

	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// JPEG markers (T.81 table B.1).
const (
	jpegBaseline     = 0xc0
	jpegExtended     = 0xc1
	jpegHuffman      = 0xc4
	jpegScan         = 0xda
	jpegQuantisation = 0xdb
	jpegRestart      = 0xdd
)

// cutJPEGExtension takes off the ONVIF header extension that
// packet.KeepJPEGExtension has left before a payload.
//
//	| 0xFFD8, or 0xFFFF if continued | words:16 | marker segments, padded with 0xFF |
func cutJPEGExtension(payload []byte) (segments, rest []byte, continued bool) {
	if len(payload) < 4 {
		return nil, payload, false
	}
	profile, end := binary.BigEndian.Uint16(payload), 4+4*int(binary.BigEndian.Uint16(payload[2:]))
	if profile != packet.JPEGStart && profile != packet.JPEGContinued || end > len(payload) {
		return nil, payload, false
	}
	return payload[4:end], payload[end:], profile == packet.JPEGContinued
}

// jpegSegments holds the marker segments that a sender gives in place of those
// that RFC 2435 implies: for a large picture, other sampling or its own tables.
type jpegSegments struct {
	tables, frame, scan []byte
	quantised           bool
}

func newJPEGSegments() jpegSegments {
	return jpegSegments{tables: make([]byte, 0, 2048), frame: make([]byte, 0, 32), scan: make([]byte, 0, 32)}
}

func (s *jpegSegments) reset() {
	*s = jpegSegments{tables: s.tables[:0], frame: s.frame[:0], scan: s.scan[:0]}
}

// read keeps the segments that decoding needs, as far as there is room.
func (s *jpegSegments) read(data []byte) {
	for len(data) >= 4 && data[0] == 0xff {
		switch data[1] {
		case 0xff: // a fill byte
			data = data[1:]
			continue
		case startOfImage[1]:
			data = data[2:]
			continue
		}
		end := 2 + int(binary.BigEndian.Uint16(data[2:]))
		if end < 4 || end > len(data) {
			return
		}
		switch segment := data[:end]; segment[1] {
		case jpegBaseline, jpegExtended:
			s.frame = appendWithin(s.frame[:0], segment)
		case jpegScan:
			s.scan = appendWithin(s.scan[:0], segment)
		case jpegQuantisation, jpegHuffman, jpegRestart:
			s.tables, s.quantised = appendWithin(s.tables, segment), s.quantised || segment[1] == jpegQuantisation
		}
		data = data[end:]
	}
}

func appendWithin(b, more []byte) []byte {
	if len(b)+len(more) > cap(b) {
		return b
	}
	return append(b, more...)
}

// size returns the frame header's, or zeros.
func (s *jpegSegments) size() (width, height int) {
	if len(s.frame) < 9 {
		return 0, 0
	}
	return int(binary.BigEndian.Uint16(s.frame[7:])), int(binary.BigEndian.Uint16(s.frame[5:]))
}
