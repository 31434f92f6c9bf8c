package layered

import (
	"errors"
	"io"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packetize"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

const (
	// foresight is how much of the coming media a level is judged by.
	foresight    = 6 * time.Second
	mostForeseen = 2048 // entries
	// A packet carries about packetPayload bytes, and packetOverhead more: IP, UDP and RTP with its extensions.
	packetPayload  = packetize.MaxPayload
	packetOverhead = 52
)

// lookahead reads the index ahead of the sender, to know what each level is about to cost.
type lookahead struct {
	store *store
	loop  bool
	shift time.Duration // of this round of the loop
	ended bool

	ring        [mostForeseen]entry
	head, count int
	bytes       [adapt.Levels]int // on the wire, of all in the ring
	ladder      adapt.Ladder
}

func wireBytes(payload int) int {
	return payload + (payload+packetPayload-1)/packetPayload*packetOverhead
}

// meanLadder returns the rates over the whole programme.
func meanLadder(m *Manifest) (ladder adapt.Ladder) {
	for i, level := range m.Levels {
		bits := 8 * float64(level.Bytes+m.AudioBytes) * (1 + float64(packetOverhead)/packetPayload)
		ladder[i] = adapt.Level{Rate: bits / m.Duration.Seconds(), Temporal: level.Temporal}
	}
	return ladder
}

func (l *lookahead) at(i int) *entry { return &l.ring[(l.head+i)%mostForeseen] }

func (l *lookahead) span() time.Duration {
	if l.count == 0 {
		return 0
	}
	return l.at(l.count-1).dts - l.at(0).dts
}

func (l *lookahead) tally(e *entry, sign int) {
	for i, level := range l.store.Levels {
		l.bytes[i] += sign * wireBytes(e.bytesAt(level))
	}
}

// next returns the next entry, valid until the next call, or io.EOF.
func (l *lookahead) next() (*entry, error) {
	for !l.ended && l.count < mostForeseen && l.span() < foresight {
		if err := l.extend(); err != nil {
			return nil, err
		}
	}
	if l.count == 0 {
		return nil, io.EOF
	}
	// Near the end, too little is left to judge by, and the last figures stand.
	if span := l.span(); span >= foresight/3 {
		for i, bytes := range l.bytes {
			l.ladder[i].Rate = 8 * float64(bytes) / span.Seconds()
		}
	}
	e := l.at(0)
	l.tally(e, -1)
	l.head, l.count = (l.head+1)%mostForeseen, l.count-1
	return e, nil
}

func (l *lookahead) extend() error {
	e := l.at(l.count)
	switch err := l.store.next(e); {
	case errors.Is(err, io.EOF) && l.loop:
		l.shift += l.store.Duration
		return l.store.rewind()
	case errors.Is(err, io.EOF):
		l.ended = true
		return nil
	case err != nil:
		return err
	}
	e.dts, e.pts = e.dts+l.shift, e.pts+l.shift
	l.tally(e, 1)
	l.count++
	return nil
}
