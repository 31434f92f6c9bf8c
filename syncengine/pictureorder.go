package syncengine

import "time"

const (
	usualInterval    = 40 * time.Millisecond // assumed until two pictures have come
	intervalSamples  = 16
	reorderingLapses = 1024 // pictures in order
)

// pictureOrder learns a stream's frame interval and reordering from the
// timestamps of its pictures in decoding order.
type pictureOrder struct {
	started, reorders bool
	last, highest     MediaTime
	steps             [intervalSamples]time.Duration
	count, inOrder    int
	interval          time.Duration
}

// add returns the sender's clock as the picture left, if that can be told.
// With B frames, a picture that is sent ahead of its turn leaves one interval
// after the highest before it.
func (o *pictureOrder) add(media MediaTime) (sent MediaTime, known bool) {
	if !o.started || o.highest.Sub(media) > pictureJump {
		o.started, o.last, o.highest = true, media, media
		return media, !o.reorders
	}
	if step := media.Sub(o.last).Abs(); step > time.Millisecond {
		o.steps[o.count%intervalSamples] = step
		o.count++
		o.interval = step
		for _, s := range o.steps[:min(o.count, intervalSamples)] {
			o.interval = min(o.interval, s)
		}
	}
	o.last = media
	if media <= o.highest {
		if media < o.highest {
			o.reorders, o.inOrder = true, 0
		}
		return 0, false
	}
	o.inOrder = min(o.inOrder+1, reorderingLapses)
	o.reorders = o.reorders && o.inOrder < reorderingLapses
	sent = media
	if o.reorders && media.Sub(o.highest) < pictureJump {
		sent = min(media, o.highest.Add(o.nominal()))
	}
	o.highest = media
	return sent, true
}

// nominal is one picture's duration.
func (o *pictureOrder) nominal() time.Duration {
	if o.interval == 0 {
		return usualInterval
	}
	return min(o.interval, pictureJump)
}

// firstHeldUp returns the first picture that cannot be shown without the one at
// media. A decoder that reorders holds the latest picture until the next is in.
func (o *pictureOrder) firstHeldUp(media MediaTime) MediaTime {
	if o.reorders && media.Sub(o.highest) < pictureJump {
		return min(media, o.highest)
	}
	return media
}

// AdmitPicture judges an access unit, in decoding order, and gives it its media
// time. fill is the share of the caller's buffer that would be in use with it.
func (e *Engine) AdmitPicture(now Time, a Arrival, fill float64, disposable bool) (MediaTime, Verdict) {
	t := e.timeline(Video)
	anchors := t.anchors
	media, measurable := e.locate(Video, &a, 0)
	if t.anchors != anchors {
		e.order.started = false
	}
	reordered := e.order.reorders
	sent, known := e.order.add(media)
	switch {
	case !t.explicit && e.order.reorders && !reordered:
		t.sender.restart() // it took pictures sent ahead for early ones
	case measurable && known && (!a.AfterLoss || !t.sender.valid):
		e.observe(Video, sent, a.First)
	}
	if !a.Repaired && !a.AfterLoss {
		e.need(Video, media, a.Last)
	}
	if !e.schedule.running || !e.tracks[Video].stored {
		e.Tick(now)
	}
	return media, e.admit(now, Video, candidate{media, media.Add(e.order.nominal()), fill, disposable})
}

// Decoded says that a picture could have been ready at arrived+took, had its
// decoding begun as soon as the last unit that it needed was in.
func (e *Engine) Decoded(media MediaTime, arrived Time, took time.Duration) {
	p := &e.picture
	p.decodeTime = max(took, p.decodeTime-p.decodeTime/64)
	if e.timeline(Video).started {
		e.need(Video, media, arrived.Add(took))
	}
}
