package syncsim

import (
	"cmp"
	"encoding/binary"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// The sender's payloads pass the real depacketizers, and tell the modelled
// decoders the unit's true position in the programme.
//
//	sound, as L16:     position: 64 | sample rate: 32 | channels: 16 | flags: 16
//	picture, as FU-A:  two headers | first byte of a slice header | flags: 8 | position: 9 × 7 bits
const (
	payloadBytes = 16

	keyNAL, referenceNAL, disposableNAL = 0x65, 0x41, 0x01
	fragmentNAL                         = 28
	importanceBits, typeBits            = 0x60, 0x1F
	startBit, endBit                    = 0x80, 0x40
	iSlice, pSlice, bSlice              = 0x88, 0x9A, 0x9E

	filler        = 0x80 // set in each byte of a picture, so that none looks like a start code
	undecodable   = 1
	positionBytes = 9
)

func (w *world) payload(p []byte, m syncengine.Medium, position time.Duration, nal byte, first, last bool) []byte {
	var flags byte
	switch w.Sender.Spoil[m] {
	case WrongFormat:
		return append(p, 0xff, 0xff, 0xff) // half a sample, or a forbidden bit
	case Undecodable:
		flags = undecodable
	}
	if m == syncengine.Audio {
		p = binary.BigEndian.AppendUint64(p, uint64(position))
		p = binary.BigEndian.AppendUint32(p, uint32(cmp.Or(w.Sender.SampleRate, soundRate)))
		return append(p, 0, byte(cmp.Or(w.Sender.Channels, 2)), 0, flags)
	}
	header, slice := nal&typeBits, byte(pSlice)
	switch nal {
	case keyNAL:
		slice = iSlice
	case disposableNAL:
		slice = bSlice
	}
	if last {
		header |= endBit
	}
	if !first {
		return append(p, nal&importanceBits|fragmentNAL, header, filler)
	}
	p = append(p, nal&importanceBits|fragmentNAL, header|startBit, slice, filler|flags)
	for i := range positionBytes {
		p = append(p, filler|byte(position>>(7*i)))
	}
	return p
}

func readSound(data []byte) (position time.Duration, rate, channels int, ok bool) {
	return time.Duration(binary.BigEndian.Uint64(data)), int(binary.BigEndian.Uint32(data[8:])), int(data[13]), data[15] != undecodable
}

// readPicture takes an access unit: a start code, a NAL header, and the first fragment's data.
func readPicture(data []byte) (position time.Duration, ok bool) {
	for data[0] != 1 {
		data = data[1:]
	}
	for i, b := range data[4:][:positionBytes] {
		position |= time.Duration(b&^filler) << (7 * i)
	}
	return position, data[3] != filler|undecodable
}
