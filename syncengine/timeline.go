package syncengine

import (
	"math"
	"time"
)

const (
	jumpVotes  = 3                      // units that must agree before the timeline moves
	spliceSlop = 30 * time.Millisecond  // a re-anchored unit this near its predecessor joins it
	stallLate  = 250 * time.Millisecond // lateness that suggests a sender that paused
	stallTime  = 400 * time.Millisecond // and how long it must last without shrinking
	liveFor    = time.Second            // silence after which a medium counts as gone
)

// mapping widens one run of 32-bit timestamps to media time.
type mapping struct {
	timestamp uint32    // the latest
	ticks     int64     // from the origin to the latest
	origin    MediaTime // of tick zero
}

func (m *mapping) peek(timestamp uint32, tick float64) MediaTime {
	return m.origin + MediaTime(math.Round(float64(m.ticks+int64(int32(timestamp-m.timestamp)))*tick))
}

func (m *mapping) advance(timestamp uint32) {
	m.ticks += int64(int32(timestamp - m.timestamp))
	m.timestamp = timestamp
}

// timeline turns one track's timestamps into media time that runs on through
// wraps, jumps and restarts, and measures the sender's clock against ours.
type timeline struct {
	declared, tick float64       // nanoseconds a tick: as declared, and in use
	jump           time.Duration // the largest step that is not a jump
	main, rival    mapping       // rival is where the timestamps seem to have jumped to
	votes          int
	started        bool
	restarting     bool
	explicit       bool      // the sender tells its clock, so units need not
	offsets        bool      // it does so by transmission offsets
	clockDue       Time      // by when it must tell it again, as units have come since
	next           MediaTime // where the next unit would carry on
	anchors        int       // counts the times that the mapping was replaced

	// sender maps media time to its earliest possible arrival.
	sender     clockFit
	rate       tickRate
	opening    tickRate
	stall      reading
	stalled    bool
	heard      Time
	heardSince Time
}

func (t *timeline) open(clockRate int, jump time.Duration) {
	tick := 1e9 / float64(max(clockRate, 1))
	*t = timeline{declared: tick, tick: tick, jump: jump, heard: longAgo, sender: newClockFit(500*time.Millisecond, 2*time.Millisecond)}
}

func (t *timeline) peek(timestamp uint32) MediaTime { return t.main.peek(timestamp, t.tick) }

// timestampNear returns the timestamp nearest to m, and its exact media time.
func (t *timeline) timestampNear(m MediaTime) (uint32, MediaTime) {
	timestamp := t.main.timestamp + uint32(int64(math.Round(float64(m-t.peek(t.main.timestamp))/t.tick)))
	return timestamp, t.peek(timestamp)
}

func (t *timeline) live(now Time) bool { return now.Sub(t.heard) < liveFor }

// clockOverdue says that units have kept coming without the sender's clock.
func (t *timeline) clockOverdue(now Time) bool {
	t.clockDue = min(t.clockDue, now.Add(liveFor))
	return now > t.clockDue
}

// place gives a timestamp its media time. The unit lasts for length and could
// not have left before its end. A doubted timestamp is placed by its arrival,
// and is not settled until others agree with it.
func (t *timeline) place(timestamp uint32, length time.Duration, arrived Time) (media MediaTime, settled bool) {
	if !t.live(arrived) {
		t.heardSince = arrived
	}
	t.heard = max(t.heard, arrived)
	t.watchRate(timestamp, arrived, length > 0)
	restarting := t.restarting
	t.restarting = false

	switch {
	case !t.started:
		t.started = true
		t.main = mapping{timestamp: timestamp, origin: MediaTime(arrived).Add(-length)}
		t.sender.observe(MediaTime(arrived), arrived)
		t.anchors++
	case t.continues(&t.main, timestamp, arrived, restarting):
		t.votes = 0
	default:
		if t.votes == 0 || restarting || !t.continues(&t.rival, timestamp, arrived, false) {
			t.rival, t.votes = mapping{timestamp: timestamp, origin: t.byArrival(length, arrived)}, 0
		}
		t.rival.advance(timestamp)
		if t.votes++; t.votes < jumpVotes && !restarting {
			media = t.rival.peek(timestamp, t.tick)
			t.next = max(t.next, media.Add(length))
			return media, false
		}
		t.main, t.votes = t.rival, 0
		t.sender.restart()
		t.anchors++
	}
	t.main.advance(timestamp)
	media = t.peek(timestamp)
	t.next = media.Add(length)
	return media, true
}

// continues says whether a timestamp belongs to a mapping's run. A gap does if
// as much time has really passed; after a restart, lateness does not.
func (t *timeline) continues(m *mapping, timestamp uint32, arrived Time, restarting bool) bool {
	media := m.peek(timestamp, t.tick)
	step := media.Sub(m.peek(m.timestamp, t.tick))
	late := arrived.Sub(t.sender.timeOf(media))
	if restarting && late.Abs() > t.jump {
		return false
	}
	return step >= -t.jump && (step <= t.jump || late >= -t.jump)
}

func (t *timeline) byArrival(length time.Duration, arrived Time) MediaTime {
	media := t.sender.mediaAt(arrived).Add(-length)
	if length > 0 && media.Sub(t.next).Abs() < spliceSlop {
		return t.next
	}
	return media
}

func (t *timeline) watchRate(timestamp uint32, arrived Time, sound bool) {
	if t.explicit && t.offsets {
		return // such a sender knows its clock; it is a queue that fills or drains
	}
	if tick, wrong := t.rate.observe(timestamp, arrived, t.tick, t.declared, rateWindow); wrong {
		t.retune(tick)
	}
	if !sound || arrived.Sub(t.heardSince) > 2*rateWindow {
		return
	}
	if measured, wrong := t.opening.observe(timestamp, arrived, t.tick, t.declared, openingWindow); wrong && measured > 1.2*t.tick {
		if tick, ok := usualTick(measured); ok {
			t.retune(tick)
		}
	}
}

// retune adopts a measured tick length from the latest timestamp on.
func (t *timeline) retune(tick float64) {
	if math.Abs(tick/t.declared-1) < grossError {
		tick = t.declared
	}
	t.main = mapping{timestamp: t.main.timestamp, origin: t.peek(t.main.timestamp)}
	t.tick, t.votes = tick, 0
	t.sender.rate, t.sender.rateError = 1, crystalSpan
	t.sender.restart()
	t.anchors++
}

// observe notes that the sender's clock had reached media by the time arrived.
// If the path or the sender has become later for good, it returns by how much.
func (t *timeline) observe(media MediaTime, arrived Time) (stepped time.Duration) {
	late := t.sender.height(reading{media, arrived})
	switch {
	case late < stallLate || !t.sender.valid:
		t.stalled = false
	case !t.stalled || late < t.sender.height(t.stall)-stallLate/2:
		t.stall, t.stalled = reading{media, arrived}, true // a backlog is still draining
	case arrived.Sub(t.stall.at) > stallTime:
		t.sender.restart()
		t.sender.observe(media, arrived)
		t.stalled = false
		return late
	}
	return t.sender.observe(media, arrived)
}

// wrongClock says that the timestamps are far from their declared rate, by more than the network could feign.
func (t *timeline) wrongClock() bool {
	const farOff = 1500e-6
	return t.tick != t.declared || t.sender.count >= fitTrusted && math.Abs(t.sender.rate-1) > max(farOff, 4*t.sender.rateError)
}

// ppm is the error of the sender's clock against its declared rate.
func (t *timeline) ppm() float64 {
	if !t.started {
		return 0
	}
	return (t.sender.rate*t.declared/t.tick - 1) * 1e6
}
