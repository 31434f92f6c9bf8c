package syncengine

import "time"

const (
	// longestFreeze is how long pictures are skipped before one is shown however late.
	longestFreeze = 250 * time.Millisecond
	// pauseShare is the share of the time for which the master may be paused.
	pauseShare = 0.01
)

// pictureLTU is the display's logical time unit: the picture that is up, and when it went up.
type pictureLTU struct {
	running bool
	media   MediaTime
	meant   Time // when it was meant to appear, before any rounding to a vblank
	shownAt Time
	// lateness is how far behind the schedule pictures appear, smoothed.
	lateness   time.Duration
	decodeTime time.Duration
	pauses     account
}

// PicturePlan is what to do with the next decoded picture.
type PicturePlan struct {
	// Skip says not to show it. At is then zero, unless it is for being late.
	Skip bool
	// Submit is when to flip, so that the picture appears at At. Until then the
	// last picture is repeated, and the plan may be made again.
	Submit, At Time

	media MediaTime
	meant Time
}

// PlanPicture decides on the next picture in display order. more says that a
// later one is already decoded.
func (e *Engine) PlanPicture(now Time, media MediaTime, more bool) PicturePlan {
	p, budget, interval := &e.picture, &e.config.Video, e.order.nominal()
	plan := PicturePlan{media: media, meant: e.pictureTime(media)}
	if !e.schedule.running || plan.meant.Sub(now) > 2*farthest {
		return PicturePlan{Skip: true}
	}
	plan.Submit, plan.At = e.screen.slot(plan.meant, interval)
	if e.screen.refresh > 0 && more && plan.At.Sub(p.shownAt) < e.screen.refresh/2 && now.Sub(plan.At) < e.screen.refresh {
		return PicturePlan{Skip: true} // more pictures than vblanks
	}

	late := now.Sub(plan.Submit) - e.screen.refresh/2
	overtaken := more && late >= scale(interval, e.config.SkipThreshold)
	if late <= budget.Discontinuity && !overtaken {
		return plan // in its nominal or its extended interval
	}
	frozen := now.Sub(p.shownAt) > longestFreeze && !more
	loss := &e.tracks[Video].loss
	if !frozen && loss.charge(now, interval, budget.Loss) {
		plan.Skip = true
		return plan
	}
	e.reschedule(now, late)
	if late > budget.Skew {
		e.pauseMaster(now)
		plan.Skip = !frozen
	}
	return plan
}

// pictureTime is method B. The picture follows the last at its nominal
// interval; if that puts it too far from the master, the interval is corrected.
func (e *Engine) pictureTime(media MediaTime) Time {
	p, budget := &e.picture, &e.config.Video
	due := e.scheduled(Video, media)
	if e.config.Master == Audio {
		due = e.heardAt(media)
	}
	interval := media.Sub(p.media)
	nominal := p.meant.Add(interval)
	skew := due.Sub(nominal) // the picture's play time less the sound's
	switch {
	case !p.running || interval <= 0 || skew.Abs() > budget.Skew:
		return due // by repeating or skipping
	case skew.Abs() <= e.config.Threshold:
		return nominal
	}
	return nominal.Add(limit(scale(skew, e.config.Gain), scale(interval, budget.RateChange)))
}

// pauseMaster lets a picture that skipping has not helped catch up.
func (e *Engine) pauseMaster(now Time) {
	pause := e.config.Audio.Discontinuity
	spare := e.latency() < e.target(now)+e.config.Video.Skew
	if e.config.Master == Audio && e.config.Latency == 0 && spare && !e.steering.holds(now) && e.picture.pauses.charge(now, pause, pauseShare) {
		e.schedule.delay(pause)
		e.sound.realign = true
		e.totals.pauses++
	}
}

// Shown says that a planned picture was flipped at submitted and appeared at at.
func (e *Engine) Shown(plan PicturePlan, submitted, at Time) {
	p := &e.picture
	if submitted.Sub(plan.Submit) < time.Millisecond {
		submitted = plan.Submit // waking up is part of the flip
	}
	e.screen.flipped(submitted, at)
	if held := at.Sub(p.shownAt); held < liveFor {
		e.totals.repeats += uint64(max(0, ratio(held-e.screen.refresh, e.order.nominal())-0.5))
	}
	p.running, p.media, p.meant, p.shownAt = true, plan.media, plan.meant, at
	p.lateness += (limit(at.Sub(e.scheduled(Video, plan.media)), e.config.Audio.Skew/3*2) - p.lateness) / 32
	e.totals.lipSync.add(at.Sub(e.heardAt(plan.media)))
}
