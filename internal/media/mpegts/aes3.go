package mpegts

import (
	"encoding/binary"

	"github.com/playoutd/playoutd/internal/base/realtime"
)

// aes3HeaderBytes starts each PES payload of SMPTE 302M sound.
//
//	| size of the samples:16 | channels:2 | identification:8 | bits:2 | :4 |
const aes3HeaderBytes = 4

// aes3 gathers SMPTE 302M frames. They have no sync word: each is one stamped PES packet.
type aes3 struct {
	data      []byte // nil until a programme has such sound
	gathering bool
	timestamp uint32
}

func (a *aes3) reset() {
	if a.gathering = false; a.data == nil {
		a.data = realtime.Untouched[byte](aes3HeaderBytes + 1<<16)[:0]
	}
}

// read returns the frame that a piece completes, and whether one was cut short.
func (a *aes3) read(p *piece) (frame []byte, malformed bool) {
	malformed = p.stamped && a.gathering && !p.broken
	if a.gathering = a.gathering && !p.broken; p.stamped {
		a.data, a.gathering, a.timestamp = a.data[:0], true, p.pts
	}
	if !a.gathering {
		return nil, malformed
	}
	a.data = append(a.data, p.data[:min(len(p.data), cap(a.data)-len(a.data))]...)
	if len(a.data) < aes3HeaderBytes {
		return nil, malformed
	}
	size := aes3HeaderBytes + int(binary.BigEndian.Uint16(a.data))
	if a.gathering = len(a.data) < size; a.gathering {
		return nil, malformed
	}
	return a.data[:size], malformed
}
