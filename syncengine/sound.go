package syncengine

import "time"

// soundLTU is the sound card's logical time unit: the media time at the DAC.
type soundLTU struct {
	line    // at the next frame to be written
	running bool
	realign bool      // put the sound where it belongs in one step
	cursor  MediaTime // of the next frame into the resampler
	bend    float64   // the share by which the rate is corrected
	// flowing says that the last frame fed was real sound, and starved for how
	// long the buffer has been empty since.
	flowing bool
	starved time.Duration
	skipped bool // admission dropped the last unit
	// gap is what has been concealed since real sound was last played.
	gap    time.Duration
	played bool

	unitLength time.Duration
}

// SoundBlock is a stretch of the wave-out ring to fill.
type SoundBlock struct {
	Position Samples
	Frames   int
	// Step is the resampler's input frames for each output frame.
	Step float64
}

// Filling is where a piece of the resampler's input comes from.
type Filling int

// The fillings.
const (
	Stored    Filling = iota // the front of the caller's buffer
	Concealed                // a continuation of the sound so far
	Silence                  // a quick fade, then nothing
)

// Piece is a part of the resampler's input.
type Piece struct {
	Drop   int // frames to remove from the caller's buffer first
	Frames int
	From   Filling
	Splice bool // stored sound does not carry on from the last piece: cross-fade
}

// soundDue returns the media time that belongs at the speaker at t.
func (e *Engine) soundDue(t Time) MediaTime {
	t = t.Add(-e.config.AudioOffset)
	if e.config.Master == Video && !e.steering.holds(t) {
		t = t.Add(-e.picture.lateness)
	}
	return e.schedule.mediaAt(t) - e.toReference(Audio, 0)
}

// PlanSound returns the next block to write, if one is due. Real sound is
// written well ahead; anything else waits until the last moment. taken is how
// far the card has drained the ring, and lag how many input frames the
// resampler's next output lies behind its input. After a block, call
// [Engine.Feed] until the resampler has its input, then PlanSound again.
func (e *Engine) PlanSound(now Time, taken Samples, lag float64) (SoundBlock, bool) {
	c, s, pace := &e.card, &e.sound, e.config.pace()
	if !c.open || !c.clock.valid {
		return SoundBlock{}, false
	}
	c.depth.add(now, c.timeOf(taken).Sub(now))
	if !e.schedule.running || e.soundQueue.rate == 0 || !e.tracks[Audio].stored {
		return SoundBlock{}, false
	}
	if c.written < taken {
		if s.running && s.flowing {
			e.totals.underruns++
		}
		c.written, s.realign = taken+c.frames(pace.tick), true
	}

	at, frames := c.timeOf(c.written), int(c.frames(pace.block))
	step := e.schedule.rate / c.clock.rate * 1e9 / float64(c.rate) / e.stamps.period
	ahead := at.Sub(now) - c.lead(pace)
	if ahead > 0 && (ahead > max(writeAhead, c.depth.value) || !e.soundReady(int(float64(frames)*step*(1+s.bend))+2)) {
		return SoundBlock{}, false
	}

	behind := time.Duration(lag * e.stamps.period)
	late := e.soundDue(at).Sub(s.cursor.Add(-behind))
	if !s.running || !e.blocked && (s.realign || late.Abs() > e.config.Audio.Skew) {
		s.cursor, late, s.bend = s.cursor.Add(late), 0, 0
		s.running, s.realign, s.flowing, s.starved = true, false, false, time.Hour
	}
	if e.blocked {
		late = 0
	}
	// Two poles, critically damped: the rate has no corners.
	response := c.response()
	s.bend += (limit(ratio(late, response), e.config.Audio.RateChange) - s.bend) * 4 * ratio(pace.block, response)
	s.line = line{s.cursor.Add(-behind), at, e.schedule.rate * (1 + s.bend)}

	block := SoundBlock{c.written, frames, step * (1 + s.bend)}
	c.written += Samples(frames)
	return block, true
}

// soundReady says whether the next frames can be fed with no concealment.
func (e *Engine) soundReady(frames int) bool {
	q := &e.soundQueue
	if !e.sound.flowing || e.blocked {
		return false
	}
	for i := 0; i < q.count && frames > 0 && q.at(i).joined; i++ {
		frames -= q.at(i).frames
	}
	return frames <= 0
}

// Feed returns the next piece of the resampler's input, of at most frames.
func (e *Engine) Feed(now Time, frames int) Piece {
	s, q := &e.sound, &e.soundQueue
	if e.blocked { // the LTU is paused
		s.flowing, s.starved = false, 0
		if e.config.Waiting == Block {
			return Piece{Frames: frames, From: Silence}
		}
		return Piece{Frames: frames, From: Concealed}
	}

	var piece Piece
	if q.count > 0 && !e.carriesOn(now, q.at(0)) {
		piece.Drop = e.dropBefore(s.cursor)
		e.totals.soundSkipped += e.stamps.length(piece.Drop)
		if q.count > 0 {
			if gap := int(float64(q.at(0).start-s.cursor)/e.stamps.period + 0.5); gap > 0 {
				return e.conceal(piece, min(gap, frames))
			}
		}
	}
	if q.count == 0 {
		return e.conceal(piece, frames)
	}
	piece.Frames, piece.Splice = min(frames, q.at(0).frames), !s.flowing || !q.at(0).joined
	length := e.stamps.length(piece.Frames)
	s.cursor, s.flowing, s.starved = q.at(0).start.Add(length), true, 0
	q.take(piece.Frames, length)
	e.totals.soundPlayed += length
	if s.played && s.gap < liveFor { // a longer one was the stream's absence
		e.totals.soundConcealed += s.gap
	}
	s.played, s.gap = true, 0
	return piece
}

// carriesOn says whether a run is played whole, straight after what came
// before. One that missed its nominal interval but made the extended one is: its
// lateness becomes skew, which the rate then works off.
func (e *Engine) carriesOn(now Time, head *run) bool {
	s := &e.sound
	if s.flowing || !head.joined {
		return head.joined
	}
	skew := e.soundDue(s.at).Sub(s.media) + s.starved
	return s.starved == 0 || s.starved <= e.config.Audio.Discontinuity && skew < e.config.Audio.Skew && !head.repaired && !e.steering.holds(now)
}

func (e *Engine) conceal(piece Piece, frames int) Piece {
	s, length := &e.sound, e.stamps.length(frames)
	s.cursor, s.flowing, s.starved = s.cursor.Add(length), false, s.starved+length
	s.gap += length
	piece.Frames, piece.From = frames, Concealed
	return piece
}

// heardAt returns when the sound that belongs with a picture is at the speaker:
// by the card's LTU if that runs, and else by the schedule.
func (e *Engine) heardAt(picture MediaTime) Time {
	if s := &e.sound; s.running && !e.blocked && !s.realign {
		return s.timeOf(picture.Add(e.origin.offset)).Add(-e.config.AudioOffset)
	}
	return e.scheduled(Video, picture)
}
