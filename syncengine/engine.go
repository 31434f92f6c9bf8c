package syncengine

import "time"

// The steps of a timestamp that are taken at face value. Pictures come out of order.
const (
	soundJump   = 200 * time.Millisecond
	pictureJump = time.Second
	// farthest is how far a unit may lie from an explicit sender clock.
	farthest = 15 * time.Second
)

// Engine synchronises one stream with a sound card and a screen.
type Engine struct {
	config Config
	card   card
	screen screen
	stalls stallLog
	stream
	soundQueue soundQueue
	totals     totals
}

// stream is all that Open resets.
type stream struct {
	shared      bool
	timelines   [2]timeline
	standstills [2]standstill
	tracks      [2]track
	needs       [2]needLog
	repairTime  [2]time.Duration
	origin      origin
	ref         Medium
	goal        latencyGoal
	schedule    schedule
	steering    steering
	requests    requests
	blocked     bool // the waiting policy has stopped the schedule
	sound       soundLTU
	stamps      soundStamps
	order       pictureOrder
	picture     pictureLTU
}

// track is the state of one medium's buffer.
type track struct {
	stored   bool
	storedAt Time
	end      MediaTime // of the stored units
	loss     account
}

// Clocks gives the rates of a stream's timestamps, in ticks a second.
type Clocks struct {
	Audio, Video int
	// Shared says that both media are stamped from one clock, which the caller
	// reports through [Engine.Clock].
	Shared bool
}

// Arrival is what the network tells of a unit.
type Arrival struct {
	Timestamp uint32
	// First and Last are when its first and last original packets came.
	First, Last Time
	// Repaired says that it had to be resent, so its times mean nothing.
	Repaired bool
	// AfterLoss says that units may be missing before it.
	AfterLoss bool
}

// New returns an engine with no stream and no devices.
func New(config Config) (*Engine, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	e := &Engine{config: config}
	e.Open(Clocks{})
	return e, nil
}

// Open starts a new stream, and forgets the last one and its stored sound.
// What is known of the devices stays.
func (e *Engine) Open(clocks Clocks) {
	e.totals.reschedules += e.requests.count
	e.stream = stream{shared: clocks.Shared}
	e.timelines[Audio].open(clocks.Audio, soundJump)
	e.timelines[Video].open(clocks.Video, pictureJump)
	e.origin.evidence = Arrivals
	if e.shared {
		e.origin.evidence = SharedClock
	}
	e.requests.last = longAgo
	e.steering.until = longAgo
	e.picture.shownAt = longAgo
	e.SoundFormat(e.soundQueue.rate, e.soundQueue.capacity)
}

func (e *Engine) timeline(m Medium) *timeline {
	if e.shared {
		return &e.timelines[Video]
	}
	return &e.timelines[m]
}

// Tick moves the schedule on. Call it at least every [TickInterval].
func (e *Engine) Tick(now Time) {
	e.stalls.tick(now)
	sound, picture := e.timeline(Audio), e.timeline(Video)
	if !sound.started && !picture.started {
		return
	}
	if sound.started && picture.started && !e.shared && !e.steering.ownsOrigin(now) {
		e.origin.update(now, sound, picture)
	}
	e.runSchedule(now)
}

// Restart says that a medium's next timestamp may come from a new sender.
func (e *Engine) Restart(m Medium) { e.timeline(m).restarting = true }

// Clock gives a reading of the sender's clock as a packet left: an MPEG-TS PCR,
// or a timestamp plus its RFC 5450 offset. From then on the medium's units may
// be sent ahead of their time without being taken for a fast clock.
func (e *Engine) Clock(m Medium, timestamp uint32, arrived Time) {
	t := e.timeline(m)
	t.explicit, t.offsets, t.clockDue = true, !e.shared, Never
	media, settled := e.place(m, timestamp, 0, arrived)
	if settled {
		e.observe(m, media, arrived)
	}
}

// place runs a timestamp through its timeline, and deals with a new anchor.
func (e *Engine) place(m Medium, timestamp uint32, length time.Duration, arrived Time) (MediaTime, bool) {
	t := e.timeline(m)
	anchors, tick, alone := t.anchors, t.tick, !t.live(arrived)
	media, settled := t.place(timestamp, length, arrived)
	if t.tick != tick {
		e.needs[m], e.origin.bias = needLog{}, 0 // they were measured with the wrong clock
	}
	if t.anchors != anchors && anchors > 0 {
		e.origin.forget(m)
		e.steering.until = longAgo
	}
	if t.anchors != anchors || alone && !e.timeline(m.other()).live(arrived) {
		e.schedule.settleUntil = arrived.Add(settleTime)
	}
	return media, settled
}

// locate gives a unit its media time. It is measurable if its arrival says
// something of the sender's clock.
func (e *Engine) locate(m Medium, a *Arrival, length time.Duration) (media MediaTime, measurable bool) {
	t := e.timeline(m)
	e.restamp(m, a, length)
	if t.explicit && t.clockOverdue(a.Last) {
		t.explicit = false
	}
	if t.explicit {
		current := &t.main
		if t.votes > 0 {
			current = &t.rival
		}
		media = current.peek(a.Timestamp, t.tick)
		if now := t.sender.mediaAt(a.Last); media.Sub(now).Abs() > farthest {
			return now, false
		}
		return media, false
	}
	media, settled := e.place(m, a.Timestamp, length, a.First)
	return media, settled && (!a.Repaired || !t.sender.valid)
}

func (e *Engine) observe(m Medium, media MediaTime, arrived Time) {
	stepped := e.timeline(m).observe(media, arrived)
	if stepped == 0 {
		return
	}
	e.needs[m].discount(stepped)
	if e.shared {
		e.needs[m.other()].discount(stepped)
	}
}

// need notes when a unit was ready, for the choice of latency.
func (e *Engine) need(m Medium, media MediaTime, ready Time) {
	if need := ready.Sub(e.timeline(m).sender.timeOf(media)); need < e.config.MaxLatency {
		e.needs[m].add(ready, need)
	}
}

// Late tells of an original packet that came after it had been given up.
func (e *Engine) Late(m Medium, timestamp uint32, arrived Time) {
	if t := e.timeline(m); t.started && !e.ByArrival(m) {
		e.need(m, t.peek(timestamp), arrived)
	}
}

// SenderReport takes an RTCP sender report: a 32.32 NTP time and its timestamp.
func (e *Engine) SenderReport(m Medium, ntp uint64, timestamp uint32, arrived Time) {
	if t := e.timeline(m); t.started && !t.restarting && t.votes == 0 && !e.ByArrival(m) {
		e.origin.reports[m].add(reading{t.peek(timestamp), wallTime(ntp)}, arrived)
	}
}

// StartsAt takes RTSP's RTP-Info: both media's timestamps belong to one instant.
func (e *Engine) StartsAt(m Medium, timestamp uint32) {
	e.origin.starts[m], e.origin.hasStart[m] = timestamp, true
}

// SetRepairTime says how much latency the repair of a medium wants.
func (e *Engine) SetRepairTime(m Medium, d time.Duration) { e.repairTime[m] = d }

// SetAudioOffset changes [Config.AudioOffset].
func (e *Engine) SetAudioOffset(d time.Duration) {
	e.config.AudioOffset = d
	e.sound.realign = true
}

// Deadline returns the last moment at which a timestamp's packets are of use.
func (e *Engine) Deadline(m Medium, timestamp uint32) (Time, bool) {
	t := e.timeline(m)
	if !t.started || !e.schedule.running || e.ByArrival(m) {
		return 0, false
	}
	media := t.peek(timestamp)
	if m == Video {
		return e.scheduled(m, e.order.firstHeldUp(media)).Add(-e.lead(m) - e.picture.decodeTime), true
	}
	return e.scheduled(m, media).Add(-e.lead(m)), true
}

// Due returns when a medium's instant is to be presented.
func (e *Engine) Due(m Medium, media MediaTime) Time { return e.scheduled(m, media) }

// RunsDry returns when the first medium that is arriving needs more than it has stored.
func (e *Engine) RunsDry() (Time, bool) {
	dry, latest := Never, max(e.tracks[Audio].storedAt, e.tracks[Video].storedAt)
	for m := Audio; m <= Video; m++ {
		if t := &e.tracks[m]; t.stored && latest.Sub(t.storedAt) < liveFor {
			dry = min(dry, e.scheduled(m, t.end).Add(-e.lead(m)))
		}
	}
	return dry, dry != Never
}
