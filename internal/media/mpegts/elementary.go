package mpegts

import (
	"bytes"
	"encoding/binary"

	"github.com/playoutd/playoutd/internal/media"
)

// pesFixedBytes is the part of a PES header that gives the length of the rest
// (H.222.0 section 2.4.3.6).
//
//	+----------+----+-----------+-------+-----+-----+----+---------------+
//	| 00 00 01 | id | length:16 | flags | PTS | DTS | :6 | header length | PTS:40 DTS:40 ...
//	+----------+----+-----------+-------+-----+-----+----+---------------+
const pesFixedBytes = 9

// elementary takes the PES packets of one PID apart.
type elementary struct {
	track *media.Track // nil if none is chosen
	pid   uint16

	counting bool
	count    byte
	last     [PacketBytes]byte // the last payload, to know a duplicate by
	doubted  bool              // the counter may have gone all the way round

	inHeader bool
	header   [pesFixedBytes + 255]byte
	held     int
	left     int  // bytes to come in this PES packet; negative if it has no length
	complete bool // the last packet seemed to end its PES packet

	scrambled bool
}

// piece is what one transport packet adds to an elementary stream.
type piece struct {
	broken    bool // something is missing before it
	malformed bool
	stamped   bool
	pts, dts  uint32
	data      []byte
}

func (e *elementary) carries(p *packet) bool { return e.track != nil && p.pid == e.pid }

func (e *elementary) read(p *packet) (out piece) {
	if e.counting && p.count == e.count && bytes.Equal(p.payload, e.last[:len(p.payload)]) {
		return out
	}
	out.broken = e.counting && (e.doubted || p.count != (e.count+1)&15 && !p.discontinuity) || p.scrambled
	e.counting, e.count, e.doubted, e.scrambled = true, p.count, false, p.scrambled
	copy(e.last[:], p.payload)
	if out.broken {
		e.inHeader, e.left = false, 0
	}
	if p.scrambled {
		return out
	}
	data := p.payload
	if p.start {
		e.inHeader, e.held = true, 0
	}
	if e.inHeader {
		if data = e.gatherHeader(data); e.inHeader {
			return out
		}
		e.readHeader(&out)
	}
	if e.left >= 0 {
		data = data[:min(len(data), e.left)]
		e.left -= len(data)
	}
	// Stuffing is the only sign of the end of a PES packet without a length.
	out.data, e.complete = data, e.left == 0 || p.stuffed
	return out
}

// gatherHeader returns what follows the header, which may span packets.
func (e *elementary) gatherHeader(data []byte) []byte {
	for {
		size := pesFixedBytes
		if e.held >= pesFixedBytes {
			size += int(e.header[8])
		}
		if e.inHeader = e.held < size; !e.inHeader || len(data) == 0 {
			return data
		}
		n := copy(e.header[e.held:size], data)
		e.held, data = e.held+n, data[n:]
	}
}

func (e *elementary) readHeader(out *piece) {
	const paddingStream = 0xbe
	h := e.header[:e.held]
	if e.left = 0; h[0] != 0 || h[1] != 0 || h[2] != 1 || h[6]&0xc0 != 0x80 {
		out.malformed = h[3] != paddingStream
		out.broken = out.broken || out.malformed
		return
	}
	// Encoders let the length of a large picture overflow, so only sound is held to it.
	if e.left = int(binary.BigEndian.Uint16(h[4:])) + 6 - len(h); e.track.Kind == media.Video {
		e.left = -1
	}
	if out.stamped = h[7]&0x80 != 0 && len(h) >= pesFixedBytes+5; out.stamped {
		out.pts = timestampAt(h[pesFixedBytes:])
		out.dts = out.pts
	}
	if out.stamped && h[7]&0x40 != 0 && len(h) >= pesFixedBytes+10 {
		out.dts = timestampAt(h[pesFixedBytes+5:])
	}
}

// timestampAt reads the low 32 bits of a PTS or DTS from between its marker bits.
func timestampAt(b []byte) uint32 {
	return uint32(b[0]>>1)<<30 | uint32(binary.BigEndian.Uint16(b[1:])>>1)<<15 | uint32(binary.BigEndian.Uint16(b[3:])>>1)
}
