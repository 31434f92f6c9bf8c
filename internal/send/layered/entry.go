package layered

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

// longest bounds every stored time, so that sums of them cannot overflow.
const longest = 365 * 24 * time.Hour

// kind is what an entry holds. A picture's is its temporal layer.
type kind int

const (
	sound kind = iota
	intra
	predicted
	bidirectional
)

// part is one of a picture's five layers or qualities, or a frame of sound.
type part struct {
	stored int // bytes in the data file
	sent   int // bytes of the picture at this fidelity
	crc    uint32
}

// entry is one record of the index: a row of signed varints, in the order of
// the fields. The PTS is stored less the DTS, and sound has only one part.
type entry struct {
	kind      kind
	looksBack bool // a B picture that needs the group before its own
	dts, pts  time.Duration
	standIn   int // bytes sent in place of a picture that is left out
	parts     [Fidelities]part

	offset int64 // in the data file; not stored
}

func (e *entry) usedParts() []part {
	if e.kind == sound {
		return e.parts[:1]
	}
	return e.parts[:]
}

// bytesAt returns what the entry adds to a level.
func (e *entry) bytesAt(l Level) int {
	switch {
	case e.kind == sound:
		return e.parts[0].sent
	case int(e.kind) > l.Temporal:
		return e.standIn
	}
	return e.parts[l.Fidelity-1].sent
}

func (e *entry) append(record []byte) []byte {
	var looksBack int64
	if e.looksBack {
		looksBack = 1
	}
	for _, value := range [...]int64{int64(e.kind), looksBack, int64(e.dts), int64(e.pts - e.dts), int64(e.standIn)} {
		record = binary.AppendVarint(record, value)
	}
	for _, p := range e.usedParts() {
		for _, value := range [...]int64{int64(p.stored), int64(p.sent), int64(p.crc)} {
			record = binary.AppendVarint(record, value)
		}
	}
	return record
}

// read returns io.EOF at the end of the index.
func (e *entry) read(r io.ByteReader) error {
	first, err := binary.ReadVarint(r)
	if errors.Is(err, io.EOF) {
		return io.EOF
	}
	valid := err == nil && first >= int64(sound) && first <= int64(bidirectional)
	next := func(least, most int64) int64 {
		value, err := binary.ReadVarint(r)
		valid = valid && err == nil && value >= least && value <= most
		return value
	}
	*e = entry{kind: kind(first), looksBack: next(0, 1) == 1, dts: time.Duration(next(-int64(longest), int64(longest)))}
	e.pts = e.dts + time.Duration(next(-int64(longest), int64(longest)))
	e.standIn = int(next(0, media.MaxFrameBytes))
	for i := range e.usedParts() {
		e.parts[i] = part{int(next(0, media.MaxFrameBytes)), int(next(0, media.MaxFrameBytes)), uint32(next(0, math.MaxUint32))}
	}
	if !valid {
		return errDamaged
	}
	return nil
}
