package syncengine

import (
	"slices"
	"time"
)

// DeviceState is what an output's logical time unit is doing.
type DeviceState string

// The states of a device.
const (
	Absent  DeviceState = "absent"
	Idle    DeviceState = "idle"    // its medium is not arriving
	Starved DeviceState = "waiting" // its medium is late
	Paused  DeviceState = "paused"  // it waits for the other medium
	Playing DeviceState = "playing"
)

// MediumStatus is the state of one medium and its device.
type MediumStatus struct {
	Device   DeviceState
	Buffered time.Duration
	// The sender's and the device's clocks against the local one.
	SenderPPM, DevicePPM float64
	// WrongClock says that the timestamps run far from their declared rate.
	WrongClock bool
}

// Status is the monitor's view of the engine. Totals run from [New].
type Status struct {
	Audio, Video    MediumStatus
	Origin          Evidence
	Latency, Target time.Duration
	// Short says that the stream needs more latency than the settings allow.
	Short bool
	// Least is the latency that it needs, and Parts where the present one goes.
	Least time.Duration
	Parts LatencyParts
	// Stall is the longest that the machine has stopped twice in the last 30 s.
	Stall time.Duration
	// LipSync is the latest picture's lateness against the sound, and
	// LipSyncP95 the 95th percentile of its size over the latest pictures.
	LipSync, LipSyncP95 time.Duration

	SoundPlayed, SoundConcealed, SoundSkipped time.Duration
	// Underruns counts the times that the card ran past the sound written for it.
	Underruns, Repeats, Pauses, Reschedules uint64
}

// LatencyParts divides the latency of the medium that needs the most.
type LatencyParts struct {
	Network      time.Duration // a packet's length, and how late packets come
	JitterBuffer time.Duration // what is left, for repair and as a margin
	Decoding     time.Duration
	Device       time.Duration // its buffer, and the reserve for the machine's stalls
}

type totals struct {
	soundPlayed, soundConcealed, soundSkipped time.Duration
	underruns, repeats, pauses, reschedules   uint64
	lipSync                                   recent
}

// recent keeps the latest few hundred errors.
type recent struct {
	sizes  [256]time.Duration
	count  uint64
	latest time.Duration
}

func (r *recent) add(d time.Duration) {
	r.sizes[r.count%uint64(len(r.sizes))], r.latest = d.Abs(), d
	r.count++
}

func (r *recent) p95() time.Duration {
	sizes := r.sizes
	n := min(r.count, uint64(len(sizes)))
	slices.Sort(sizes[:n])
	return sizes[n*95/100]
}

// Status reports on every device and clock.
func (e *Engine) Status(now Time) Status {
	t := &e.totals
	s := Status{
		Audio:  e.mediumStatus(Audio, now, e.card.open, &e.card.clock),
		Video:  e.mediumStatus(Video, now, e.screen.open, &e.screen.clock),
		Origin: e.origin.evidence, Stall: e.stalls.recurring(),
		LipSync: t.lipSync.latest, LipSyncP95: t.lipSync.p95(),
		SoundPlayed: t.soundPlayed, SoundConcealed: t.soundConcealed, SoundSkipped: t.soundSkipped,
		Underruns: t.underruns, Repeats: t.repeats, Pauses: t.pauses, Reschedules: t.reschedules + e.requests.count,
	}
	if e.schedule.running {
		s.Latency, s.Target = e.latency(), e.target(now)
		pace, p := e.config.pace(), e.goal.parts
		s.Least = max(e.goal.bare, 0)
		s.Short = s.Least > s.Target+pace.calm || e.config.Latency > 0 && e.goal.target > e.config.Latency
		p.Network = max(p.Network, 0)
		p.JitterBuffer = max(s.Latency-p.Network-p.Decoding-p.Device, 0)
		s.Parts = p
	}
	return s
}

// Target returns the latency that the player would choose on its own.
func (e *Engine) Target() time.Duration { return e.goal.target }

func (e *Engine) mediumStatus(m Medium, now Time, open bool, device *clockFit) MediumStatus {
	t, timeline := &e.tracks[m], e.timeline(m)
	s := MediumStatus{Device: Playing, Buffered: e.Buffered(m, now), SenderPPM: timeline.ppm(), WrongClock: timeline.wrongClock()}
	if open && device.valid {
		s.DevicePPM = device.ppm()
	}
	switch {
	case !open:
		s.Device = Absent
	case !t.stored || s.Buffered == 0 && now.Sub(t.storedAt) > liveFor:
		s.Device = Idle
	case s.Buffered == 0:
		s.Device = Starved
	case e.blocked:
		s.Device = Paused
	}
	return s
}
