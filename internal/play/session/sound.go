package session

import (
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// soundBuffer holds the longest latency, or all that a layered sender sends ahead.
	soundBuffer = 7 * time.Second
	mostWaiting = 1024 // units behind a change of sample rate
)

// ErrUnplayable wraps an error of Samples that only the user can mend.
var ErrUnplayable = errors.New("the sound cannot be played")

// Samples does the signal processing of a session's sound. The session decides,
// and calls it under its lock. A unit is first decoded, then waits, and then is
// stored or dropped.
type Samples interface {
	// Decode puts a unit's sound last among those that wait. With no frames,
	// nothing waits.
	Decode(*media.AccessUnit) (Format, error)
	// Admit stores or drops the first unit that waits.
	Admit(store bool)
	// Reset empties the store, and sizes it for so many frames at a rate.
	Reset(rate, frames int)
	// Drop removes frames from the front of the store.
	Drop(frames int)

	// Lag is the resampler's, and false while there is no card to render for.
	Lag() (frames float64, ok bool)
	// Begin starts a block, and returns how many frames of input it takes.
	Begin(syncengine.SoundBlock) int
	// Fill supplies the next piece of that input.
	Fill(syncengine.Piece)
	// End lends the block's samples.
	End() []float32
	Close()
}

// Format describes one unit's decoded sound.
type Format struct {
	Rate, Channels, Frames int
	// Damaged says that the error is this unit's alone.
	Damaged bool
}

type waitingUnit struct {
	Format
	arrival syncengine.Arrival
}

// Sound is the way from access units of sound to blocks for the card.
type Sound struct {
	*core
	samples Samples

	codec        media.Codec
	format       Format // of the latest unit that was admitted
	stored       int    // frames
	waiting      []waitingUnit
	decodeErrors uint64
	opus         opusRepair
}

func (s *Sound) reset() {
	if s.samples != nil && s.stored > 0 {
		s.drop(s.stored)
	}
	for len(s.waiting) > 0 {
		s.pass(false)
	}
}

func (s *Sound) take(u *media.AccessUnit, a syncengine.Arrival) {
	s.codec = u.Track.Codec
	if s.samples == nil {
		s.engine.AdmitSound(s.now, a, 0)
		s.fed = s.now
		return
	}
	if u.Damaged || len(s.waiting) == mostWaiting {
		return
	}
	s.opus.rebuild(s, u, &a)
	format, err := s.samples.Decode(u)
	if err != nil {
		if s.count(&s.decodeErrors); !format.Damaged {
			s.flows[syncengine.Audio].fail(decoded, err)
		}
		if errors.Is(err, ErrUnplayable) {
			s.fatal = err
		}
	}
	if format.Frames > 0 {
		s.flows[syncengine.Audio].pass(decoded, s.now)
		s.waiting = append(s.waiting, waitingUnit{format, a})
		s.admitWaiting()
	}
}

// admitWaiting admits units at the rate in use. Those at another wait until the
// stored sound has been rendered. A lone one is taken for a bad header.
func (s *Sound) admitWaiting() {
	for len(s.waiting) > 0 {
		switch first := &s.waiting[0]; {
		case first.Rate == s.format.Rate:
			s.admit(first)
		case s.format.Rate == 0:
			s.setRate(first.Rate)
		case len(s.waiting) == 1:
			return
		case s.waiting[1].Rate != first.Rate:
			s.count(&s.decodeErrors)
			s.waiting[1].arrival.AfterLoss = true
			s.pass(false)
		case s.stored > 0:
			s.fed = s.now
			return
		default:
			s.setRate(first.Rate)
		}
	}
}

func (s *Sound) setRate(rate int) {
	frames := rate * int(soundBuffer/time.Second)
	s.format.Rate = rate
	s.samples.Reset(rate, frames)
	s.engine.SoundFormat(rate, frames)
}

func (s *Sound) admit(unit *waitingUnit) {
	s.format = unit.Format
	verdict := s.engine.AdmitSound(s.now, unit.arrival, unit.Frames)
	switch verdict {
	case syncengine.Store:
		s.stored, s.fed = s.stored+unit.Frames, s.now
	case syncengine.TooLate:
		s.dropout(syncengine.Audio, stats.LatePacket)
		s.flows[syncengine.Audio].fail(presented, errLate)
	case syncengine.Overflow:
		s.dropout(syncengine.Audio, stats.BufferFull)
	}
	s.pass(verdict == syncengine.Store)
}

func (s *Sound) pass(store bool) {
	s.samples.Admit(store)
	s.waiting = s.waiting[:copy(s.waiting, s.waiting[1:])]
}

func (s *Sound) drop(frames int) {
	if frames > 0 {
		s.samples.Drop(frames)
		s.stored -= frames
	}
}

// tick lets go of the sound whose time has passed with no card pulling it.
func (s *Sound) tick() {
	if s.samples != nil {
		s.drop(s.engine.StaleSound(s.now))
		s.admitWaiting()
	}
}

// FollowCard tells the session what the audio output knows of its card. It
// comes before each round of Pull.
func (s *Sound) FollowCard(clock *syncengine.Engine) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.engine.AdoptCard(clock)
}

// Pull lends the next block of sound, if one is due, and gives its place in the
// card's frames. taken is how far the card had drained its ring just before now.
func (s *Sound) Pull(now syncengine.Time, taken syncengine.Samples) (position syncengine.Samples, samples []float32, due bool) {
	s.enter(now)
	defer s.mu.Unlock()
	if s.closed {
		return 0, nil, false
	}
	s.admitWaiting()
	lag, ready := s.samples.Lag()
	if !ready {
		return 0, nil, false
	}
	block, due := s.engine.PlanSound(s.now, taken, lag)
	if !due {
		return 0, nil, false
	}
	for need := s.samples.Begin(block); need > 0; {
		piece := s.engine.Feed(s.now, need)
		s.drop(piece.Drop)
		if s.samples.Fill(piece); piece.From == syncengine.Stored {
			s.stored -= piece.Frames
			s.flows[syncengine.Audio].pass(presented, s.now)
		}
		need -= piece.Frames
	}
	return block.Position, s.samples.End(), true
}

// Release says that nothing pulls any longer, so the sound passes unheard.
func (s *Sound) Release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.engine.CardClosed() // until the next FollowCard
}
