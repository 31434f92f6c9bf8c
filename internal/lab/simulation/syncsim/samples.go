package syncsim

import (
	"errors"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// filterLag is how many input frames the resampler looks ahead.
const filterLag = 32

var errUndecodable = errors.New("the unit is spoilt")

// stretch is decoded sound, in frames of the programme.
type stretch struct{ first, frames int64 }

// samples implements session.Samples. It holds no sound, only where in the
// programme that lies, and judges each block as it is rendered.
type samples struct {
	w               *world
	rate            int
	waiting, stored queue[stretch]

	fed     int64   // the programme's frame after the last that the resampler got
	played  int64   // the same, of those that were not dropped
	lag     float64 // beyond filterLag
	flowing bool

	// Of the block in hand.
	block   syncengine.SoundBlock
	heard   mark
	dropped bool // since the last piece
}

func framesIn(d time.Duration, rate int) int64 { return int64(math.Round(d.Seconds() * float64(rate))) }

func (s *samples) length(frames float64) time.Duration {
	return time.Duration(frames / float64(s.rate) * 1e9)
}

func (s *samples) Decode(u *media.AccessUnit) (session.Format, error) {
	if s.w.Recording != nil {
		sound, format, err := s.w.replay.decodeSound(u)
		if format.Frames > 0 {
			s.waiting.push(sound)
		}
		return format, err
	}
	position, rate, channels, ok := readSound(u.Data)
	if !ok {
		return session.Format{Damaged: true}, errUndecodable
	}
	first := framesIn(position, rate)
	sound := stretch{first, framesIn(position+s.w.Sender.PacketLength, rate) - first}
	s.waiting.push(sound)
	return session.Format{Rate: rate, Channels: channels, Frames: int(sound.frames)}, nil
}

func (s *samples) Admit(store bool) {
	if store {
		s.stored.push(s.waiting.list()[0])
	}
	s.waiting.pop()
}

func (s *samples) Reset(rate, _ int) {
	if s.rate != 0 {
		s.fed, s.played = framesIn(s.length(float64(s.fed)), rate), framesIn(s.length(float64(s.played)), rate)
	}
	s.rate, s.stored = rate, queue[stretch]{}
}

func (s *samples) Drop(frames int) {
	s.remove(int64(frames))
	s.dropped = true
}

// remove takes frames from the store, and says whether they carry on from the last.
func (s *samples) remove(frames int64) (joined bool) {
	for joined = true; frames > 0; {
		head := &s.stored.list()[0]
		n := min(frames, head.frames)
		joined = joined && head.first == s.fed
		head.first, head.frames, frames = head.first+n, head.frames-n, frames-n
		if s.fed = head.first; head.frames == 0 {
			s.stored.pop()
		}
	}
	return joined
}

func (s *samples) Lag() (float64, bool) { return filterLag + s.lag, s.rate != 0 }

func (s *samples) Begin(block syncengine.SoundBlock) int {
	s.block, s.heard = block, mark{s.w.dacTime(block.Position), s.length(float64(s.fed) - filterLag - s.lag), s.flowing}
	wanted := float64(block.Frames) * block.Step
	need := int(math.Ceil(wanted - s.lag))
	s.lag += float64(need) - wanted
	return need
}

func (s *samples) Fill(piece syncengine.Piece) {
	stored := piece.From == syncengine.Stored
	smooth := stored && s.remove(int64(piece.Frames)) && !s.dropped
	if r := &s.w.result; s.w.counting() {
		if s.flowing && !smooth {
			r.Splices++
		}
		if stored {
			r.Unplayed += s.length(float64(max(s.fed-s.played-int64(piece.Frames), 0)))
		} else {
			r.Concealed += s.length(float64(piece.Frames))
		}
	}
	if stored {
		s.played = s.fed
	}
	s.flowing, s.heard.stored, s.dropped = stored, s.heard.stored && smooth, false
}

func (s *samples) End() []float32 {
	w, r := s.w, &s.w.result
	if w.card.marks.push(s.heard); !s.heard.stored {
		return nil
	}
	if w.card.soundedAt = s.heard.at; r.FirstSound == 0 {
		r.FirstSound = s.heard.at.Sub(start)
	}
	if w.latency = s.heard.at.Sub(w.captured(s.heard.position)); w.counting() {
		r.Latency.add(w.latency)
		r.RateChange = max(r.RateChange, math.Abs(s.block.Step*w.cardRate()/float64(s.rate)/w.senderSpeed()-1))
	}
	return nil
}

func (s *samples) Close() { s.w.replay.close() }
