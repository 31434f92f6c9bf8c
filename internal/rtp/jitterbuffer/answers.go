package jitterbuffer

import "github.com/playoutd/playoutd/syncengine"

const outcomeCount = 1 << 10

// outcome remembers a hole that is closed, since more answers may come. Many
// senders resend packets unchanged, and only the number of copies that arrive
// shows whether the first was a resend or a slow original.
type outcome struct {
	hole
	sequence    int64
	firstAnswer syncengine.Time
	answers     uint8
	used        bool
	counted     bool // as lost on the path
}

func (r *requests) outcome(sequence int64) *outcome {
	if o := &r.outcomes[sequence&(outcomeCount-1)]; o.used && o.sequence == sequence {
		return o
	}
	return nil
}

func (s *Stream) closeHole(sequence int64) *outcome {
	o := &s.requests.outcomes[sequence&(outcomeCount-1)]
	*o = outcome{hole: s.window.at(sequence).hole, sequence: sequence, used: true}
	return o
}

// noteFilled learns from a packet that fills a hole, and reports whether it was resent.
func (s *Stream) noteFilled(h header, sequence int64) bool {
	o, p := s.closeHole(sequence), &s.path
	s.path.noteDepth(s.window.highest - sequence)
	if o.guessed && !h.resent && !s.answersGuess(h, o) {
		s.feedback.originals++
		p.frameGap.raise(h.arrived.Sub(o.noticed))
		return o.tries > 0 && !s.sender.labels // in doubt, it must not be read as jitter
	}
	if !s.isResend(h, o) {
		s.noteOriginal(o, h.arrived)
		return false
	}
	s.stats.Repaired++
	s.countLoss(o)
	s.noteAnswer(o, h.arrived)
	if o.tries > 0 {
		p.period.Tries, p.period.Repaired = p.period.Tries+int(o.tries), p.period.Repaired+1
	}
	return true
}

// answersGuess reports whether a presumed tail came just when its resend would.
func (s *Stream) answersGuess(h header, o *outcome) bool {
	trip, took := &s.path.roundTrip, h.arrived.Sub(o.lastAsked)
	return o.tries > 0 && trip.Typical() > 0 && took >= trip.Typical()*3/4 && took <= trip.Timeout()
}

func (s *Stream) isResend(h header, o *outcome) bool {
	switch trip := s.path.roundTrip.Typical(); {
	case h.resent || s.sender.labels:
		return h.resent
	case o.tries > 0 || o.flagged:
		return true
	default: // in a group, it may answer a request that we did not hear
		return s.multicast && s.track.NACK && trip > 0 && h.arrived.Sub(o.noticed) >= trip/2
	}
}

func (s *Stream) noteGivenUp(sequence int64) { s.countLoss(s.closeHole(sequence)) }

func (s *Stream) countLoss(o *outcome) {
	o.counted = true
	s.path.lost++
}

// noteOriginal learns that a hole was no loss, but an original that came late.
func (s *Stream) noteOriginal(o *outcome, arrived syncengine.Time) {
	s.feedback.originals++
	if o.guessed {
		s.path.frameGap.raise(arrived.Sub(o.noticed))
	} else {
		s.path.reordering.raise(min(arrived.Sub(o.noticed), longestReordering))
	}
	if o.counted {
		o.counted = false
		s.path.lost--
	}
}

// noteAnswer measures the round trip whenever it is clear which request an
// answer belongs to: once there are as many answers as requests.
func (s *Stream) noteAnswer(o *outcome, arrived syncengine.Time) {
	if o.answers == 0 {
		o.firstAnswer = arrived
	}
	o.answers = min(o.answers, 254) + 1
	switch {
	case o.tries == 0 || o.overheard > 0 || o.flagged:
	case o.answers == o.tries:
		s.path.measure(o.firstAnswer.Sub(o.firstAsked), s.now)
	case o.answers == o.tries+1 && o.counted && !s.multicast && !s.sender.labels:
		s.noteOriginal(o, o.firstAnswer)
		s.path.measure(arrived.Sub(o.lastAsked), s.now)
	}
}

// noteLate takes the first copy of a packet that was given up.
func (s *Stream) noteLate(h header, sequence int64) {
	s.stats.Late++
	switch o := s.requests.outcome(sequence); {
	case o != nil && s.isResend(h, o):
		s.noteAnswer(o, h.arrived)
		return
	case h.resent:
		return
	case o != nil:
		s.noteOriginal(o, h.arrived)
	default:
		s.noteReplay(h)
	}
	if s.sender.delivered {
		s.output.Late(h.timestamp, h.arrived)
	}
}

func (s *Stream) noteDuplicate(h header, sequence int64) {
	s.stats.Duplicates++
	switch o := s.requests.outcome(sequence); {
	case o == nil || s.now.Sub(o.noticed) > longestHold:
		if !h.resent {
			s.noteReplay(h)
		}
	case h.resent || !s.sender.labels:
		s.noteAnswer(o, h.arrived)
	case o.counted: // the original, after its own resend
		s.noteOriginal(o, h.arrived)
	}
}
