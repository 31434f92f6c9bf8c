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

// losses tracks what becomes of each hole. It tells loss from reordering, and
// measures the round trip.
type losses struct {
	*common
	source    *source
	window    *window
	path      *path
	probation *probation

	outcomes [outcomeCount]outcome
}

func (l *losses) restart() { clear(l.outcomes[:]) }

func (l *losses) outcome(sequence int64) *outcome {
	if o := &l.outcomes[sequence&(outcomeCount-1)]; o.used && o.sequence == sequence {
		return o
	}
	return nil
}

func (l *losses) closeHole(sequence int64) *outcome {
	o := &l.outcomes[sequence&(outcomeCount-1)]
	*o = outcome{hole: l.window.at(sequence).hole, sequence: sequence, used: true}
	return o
}

// noteFilled learns from a packet that fills a hole, and reports whether it was resent.
func (l *losses) noteFilled(h header, sequence int64) bool {
	o, p := l.closeHole(sequence), l.path
	l.path.noteDepth(l.window.highest - sequence)
	if o.guessed && !h.resent && !l.answersGuess(h, o) {
		l.source.originals++
		p.frameGap.raise(h.arrived.Sub(o.noticed))
		return o.tries > 0 && !l.source.rtxKnown // in doubt, it must not be read as jitter
	}
	if !l.isResend(h, o) {
		l.noteOriginal(o, h.arrived)
		return false
	}
	l.stats.Repaired++
	l.countLoss(o)
	l.noteAnswer(o, h.arrived)
	if o.tries > 0 {
		p.period.Tries, p.period.Repaired = p.period.Tries+int(o.tries), p.period.Repaired+1
	}
	return true
}

// answersGuess reports whether a presumed tail came just when its resend would.
func (l *losses) answersGuess(h header, o *outcome) bool {
	trip, took := &l.path.roundTrip, h.arrived.Sub(o.lastAsked)
	return o.tries > 0 && trip.Typical() > 0 && took >= trip.Typical()*3/4 && took <= trip.Timeout()
}

func (l *losses) isResend(h header, o *outcome) bool {
	switch trip := l.path.roundTrip.Typical(); {
	case h.resent || l.source.rtxKnown:
		return h.resent
	case h.arrived < o.firstAsked: // FEC or a second path brought it, with the original's time
		return false
	case o.tries > 0 || o.flagged:
		return true
	default: // in a group, it may answer a request that we did not hear
		return l.multicast && l.track.NACK && trip > 0 && h.arrived.Sub(o.noticed) >= trip/2
	}
}

func (l *losses) noteGivenUp(sequence int64) { l.countLoss(l.closeHole(sequence)) }

func (l *losses) countLoss(o *outcome) {
	o.counted = true
	l.path.lost++
}

// noteOriginal learns that a hole was no loss, but an original that came late.
func (l *losses) noteOriginal(o *outcome, arrived syncengine.Time) {
	l.source.originals++
	if o.guessed {
		l.path.frameGap.raise(arrived.Sub(o.noticed))
	} else {
		l.path.reordering.raise(min(arrived.Sub(o.noticed), longestReordering))
	}
	if o.counted {
		o.counted = false
		l.path.lost--
	}
}

// noteAnswer measures the round trip whenever it is clear which request an
// answer belongs to: once there are as many answers as requests.
func (l *losses) noteAnswer(o *outcome, arrived syncengine.Time) {
	if o.answers == 0 {
		o.firstAnswer = arrived
	}
	o.answers = min(o.answers, 254) + 1
	switch {
	case o.tries == 0 || o.overheard > 0 || o.flagged:
	case o.answers == o.tries:
		l.path.measure(o.firstAnswer.Sub(o.firstAsked))
	case o.answers == o.tries+1 && o.counted && !l.multicast && !l.source.rtxKnown:
		l.noteOriginal(o, o.firstAnswer)
		l.path.measure(arrived.Sub(o.lastAsked))
	}
}

// noteLate takes the first copy of a packet that was given up.
func (l *losses) noteLate(h header, sequence int64) {
	l.stats.Late++
	switch o := l.outcome(sequence); {
	case o != nil && l.isResend(h, o):
		l.noteAnswer(o, h.arrived)
		return
	case h.resent:
		return
	case o != nil:
		l.noteOriginal(o, h.arrived)
	default:
		l.probation.noteReplay(h)
	}
	if l.source.delivered {
		l.output.Late(h.timestamp, h.arrived)
	}
}

func (l *losses) noteDuplicate(h header, sequence int64) {
	l.stats.Duplicates++
	switch o := l.outcome(sequence); {
	case o == nil || l.now.Sub(o.noticed) > longestHold:
		if !h.resent {
			l.probation.noteReplay(h)
		}
	case h.resent || !l.source.rtxKnown:
		l.noteAnswer(o, h.arrived)
	case o.counted: // the original, after its own resend
		l.noteOriginal(o, h.arrived)
	}
}
