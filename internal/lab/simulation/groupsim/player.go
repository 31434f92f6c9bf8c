package groupsim

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

const senderSpeed = 1 + 50e-6

var (
	clockRates    = [2]int{48000, 90000}
	packetLengths = [2]time.Duration{5 * time.Millisecond, time.Second / 30}
)

// Stream names a run of a sender, with SSRCs and timestamps of its own.
type Stream uint32

func (s Stream) ssrc(m syncengine.Medium) uint32 { return 2*uint32(s) + uint32(m) + 1 }

// timestamp returns what the sender stamps at a true instant, and how long ago that tick began.
func (s Stream) timestamp(m syncengine.Medium, at syncengine.Time) (uint32, time.Duration) {
	tick := 1e9 / float64(clockRates[m]) / senderSpeed
	ticks := int64(float64(at) / tick)
	return uint32(ticks) - s.ssrc(m)*0x1234567, time.Duration(float64(at) - float64(ticks)*tick)
}

// player is a member's engine, which is brought up to date when it is looked at.
type player struct {
	engine       *syncengine.Engine
	ticked, sent syncengine.Time // true time
	playing      Stream
	last         group.Point // of the schedule, to find its steps
}

func (m *Member) startPlayer() {
	engine, err := syncengine.New(syncengine.DefaultConfig())
	if err != nil {
		panic(err) // the defaults are valid
	}
	engine.Open(syncengine.Clocks{Audio: clockRates[syncengine.Audio], Video: clockRates[syncengine.Video]})
	m.player = player{engine: engine, ticked: m.world.now, sent: m.world.now, playing: m.Stream}
}

func (m *Member) has(medium syncengine.Medium) bool {
	return !([2]bool{m.NoSound, m.NoPicture})[medium]
}

func (m *Member) runPlayer() {
	w, p := m.world, &m.player
	for p.ticked.Add(w.TickEvery) <= w.now {
		p.ticked = p.ticked.Add(w.TickEvery)
		for ; p.sent.Add(m.Path+w.Jitter) <= p.ticked; p.sent = p.sent.Add(w.PacketEvery) {
			m.receivePackets()
		}
		p.engine.Tick(m.clock.At(p.ticked))
	}
}

func (m *Member) receivePackets() {
	w, p := m.world, &m.player
	for medium := syncengine.Audio; medium <= syncengine.Video; medium++ {
		if !m.has(medium) {
			continue
		}
		if p.playing != m.Stream {
			p.engine.Restart(medium)
		}
		timestamp, _ := m.Stream.timestamp(medium, p.sent)
		// The engine heeds only the quickest and the slowest packets of a stretch.
		packets := float64(w.PacketEvery) / float64(packetLengths[medium])
		quickest := time.Duration(float64(w.Jitter) * (1 - math.Pow(w.random.Float64(), 1/max(packets, 1))))
		p.engine.Clock(medium, timestamp, m.clock.At(p.sent.Add(m.Path+quickest)))
		p.engine.Late(medium, timestamp, m.clock.At(p.sent.Add(m.Path+w.Jitter+m.Slowness)))
	}
	p.playing = m.Stream
}

func (m *Member) point(medium syncengine.Medium, now syncengine.Time) group.Point {
	p := m.player.engine.Point(medium, now)
	return group.Point{Valid: p.TicksPerSecond != 0, SSRC: m.player.playing.ssrc(medium), Timestamp: p.Timestamp, At: p.At, TicksPerSecond: p.TicksPerSecond}
}

func (m *Member) master() syncengine.Medium {
	if m.NoSound {
		return syncengine.Video
	}
	return syncengine.Audio
}

func (m *Member) playout(now syncengine.Time) group.Playout {
	p, shift := &m.player, m.player.engine.Shift()
	playout := group.Playout{
		Points:  group.Points{m.point(syncengine.Audio, now), m.point(syncengine.Video, now)},
		Latency: p.engine.Target() - shift, Shift: shift,
	}
	point := playout.Points[m.master()]
	if point.Valid && p.last.Valid && point.SSRC == p.last.SSRC && m.metered() {
		m.world.meter.moved(point.After(p.last))
	}
	p.last = point
	return playout
}

func (m *Member) steer(now syncengine.Time, s group.Steering) {
	switch e := m.player.engine; s.Mode {
	case group.Alone:
		e.Release()
	case group.Lead:
		e.Lead(now, s.Shift)
	case group.Follow:
		var points [2]syncengine.Point
		for medium, p := range s.Points {
			if p.Valid && p.SSRC == m.player.playing.ssrc(syncengine.Medium(medium)) {
				points[medium] = syncengine.Point{Timestamp: p.Timestamp, At: p.At, TicksPerSecond: p.TicksPerSecond}
			}
		}
		e.Follow(now, points[syncengine.Audio], points[syncengine.Video])
	}
}

// Latency returns the true time from the sender to the member's presentation.
func (m *Member) Latency() (time.Duration, bool) {
	medium, now := m.master(), m.world.now
	presented := m.point(medium, m.local())
	presented.At = m.clock.When(presented.At)
	timestamp, ago := m.player.playing.timestamp(medium, now)
	return -group.Point{Timestamp: timestamp, At: now.Add(-ago), TicksPerSecond: float64(clockRates[medium]) * senderSpeed}.After(presented), presented.Valid
}
