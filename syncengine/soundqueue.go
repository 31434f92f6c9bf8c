package syncengine

import "time"

const (
	maxRuns   = 1024
	exactJoin = 2 * time.Microsecond
)

// run is a stretch of stored sound with no gap in it.
type run struct {
	start    MediaTime
	frames   int
	joined   bool // it carries on from the run before
	repaired bool
}

// soundQueue says where in media time the caller's stored samples lie.
type soundQueue struct {
	runs           [maxRuns]run
	first, count   int
	frames         int
	rate, capacity int
}

func (q *soundQueue) at(i int) *run { return &q.runs[(q.first+i)%maxRuns] }

// take removes frames from the first run.
func (q *soundQueue) take(frames int, length time.Duration) {
	head := q.at(0)
	head.start, head.frames, head.joined = head.start.Add(length), head.frames-frames, true
	q.frames -= frames
	if head.frames == 0 {
		q.first, q.count = (q.first+1)%maxRuns, q.count-1
	}
}

// SoundFormat gives the decoded sound's sample rate, and how many frames the
// caller's buffer holds. That buffer is empty from now on.
func (e *Engine) SoundFormat(rate, capacity int) {
	q := &e.soundQueue
	q.count, q.frames, q.rate, q.capacity = 0, 0, rate, capacity
	e.stamps = soundStamps{period: 1e9 / float64(max(rate, 1))}
	e.sound.running = false
}

// AdmitSound judges a decoded unit of sound. On Store, the caller appends its
// frames to its buffer.
func (e *Engine) AdmitSound(now Time, a Arrival, frames int) Verdict {
	length := e.stamps.length(frames)
	raw, measurable := e.locate(Audio, &a, length)
	if measurable {
		e.observe(Audio, raw.Add(length), a.Last)
	}
	start, joined := e.stamps.smooth(raw, frames, a.AfterLoss)
	if !a.Repaired {
		e.need(Audio, start, a.Last)
	}
	e.sound.unitLength = length
	if !e.schedule.running || !e.tracks[Audio].stored {
		e.Tick(now)
	}
	if frames == 0 {
		return Store
	}

	q := &e.soundQueue
	fill := max(float64(q.frames+frames)/float64(q.capacity), float64(q.count+1)/maxRuns)
	verdict := e.admit(now, Audio, candidate{start, start.Add(length), fill, true})
	if verdict != Store {
		e.totals.soundSkipped += length
		e.sound.skipped = true
		return verdict
	}
	joined, e.sound.skipped = joined && !e.sound.skipped, false
	q.frames += frames
	if q.count > 0 && joined {
		if tail := q.at(q.count - 1); start.Sub(tail.start.Add(e.stamps.length(tail.frames))).Abs() < exactJoin {
			tail.frames += frames
			return Store
		}
	}
	*q.at(q.count) = run{start, frames, joined, a.Repaired}
	q.count++
	return Store
}

// StaleSound returns how many frames to drop from the front of the caller's
// buffer because their time passed with no card to play them.
func (e *Engine) StaleSound(now Time) (frames int) {
	if e.sound.running {
		return 0
	}
	return e.dropBefore(e.soundDue(now))
}

// dropBefore removes the stored sound that lies before media, and any that was
// misplaced so far ahead that it would hold up what came after it.
func (e *Engine) dropBefore(media MediaTime) (dropped int) {
	for q := &e.soundQueue; q.count > 0; {
		head := q.at(0)
		frames := min(head.frames, int(float64(media-head.start)/e.stamps.period+0.5))
		if head.start.Sub(max(media, e.stamps.start)) > soundJump {
			frames = head.frames
		}
		if frames <= 0 {
			break
		}
		q.take(frames, e.stamps.length(frames))
		dropped += frames
	}
	return dropped
}
