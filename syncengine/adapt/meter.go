package adapt

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// period is what happened between two reports on the video track.
type period struct {
	zone           Zone
	expected, lost int // video packets
	length         time.Duration
	// from and to are when its first and last packets were sent.
	from, to syncengine.Time
	// sent and delivered are rates, of all tracks.
	sent, delivered float64
	// The round trip, queues included, lies between these.
	leastDelay, mostDelay time.Duration
	// resting says that no new packet left in its second half, as when repairs take the whole rate.
	resting bool
}

func (p *period) loss() float64 { return float64(p.lost) / float64(max(p.expected, 1)) }

// Reports are joined into one period until it says something: it lasts
// shortestPeriod and has fewestPackets, or it lasts sparsePeriod.
const (
	shortestPeriod = 150 * time.Millisecond
	sparsePeriod   = 350 * time.Millisecond
	fewestPackets  = 10
)

// meter turns standard reports into rates and delays, by matching the highest
// sequence number in each with the record of what was sent.
type meter struct {
	tracks [2]trackMeter
	zone   Zone
	joint  period
}

// report returns a period if r ends one.
func (m *meter) report(now syncengine.Time, r Report) *period {
	if r.Zone >= Overflow && r.Zone <= Underflow {
		m.zone = r.Zone
	} else if r.Track == Video && now.Sub(m.tracks[Video].zonedAt) > 2*time.Second {
		m.zone = NoZone // another kind of receiver has taken the address
	}
	if r.Zone != NoZone {
		m.tracks[Video].zonedAt = now
	}
	if !m.tracks[r.Track].report(now, r) || r.Track != Video {
		return nil
	}
	m.joint = m.tracks[Video].latest
	m.joint.zone = m.zone
	if audio := &m.tracks[Audio]; audio.reported && now.Sub(audio.reportedAt) <= 2*m.joint.length {
		m.joint.sent += audio.latest.sent
		m.joint.delivered += audio.latest.delivered
		m.joint.mostDelay = min(m.joint.mostDelay, audio.latest.mostDelay)
		m.joint.leastDelay = min(m.joint.leastDelay, m.joint.mostDelay) // what is overdue may be lost
		m.joint.to = max(m.joint.to, audio.latest.to)
	}
	return &m.joint
}

// departure is one packet, with the track's totals as it left.
type departure struct {
	at             syncengine.Time
	packets, bytes int64 // bytes include repairs
	sequence       uint16
}

type trackMeter struct {
	history [4096]departure // by sequence number
	total   departure

	reported            bool
	reportedAt, zonedAt syncengine.Time
	highest             departure
	cumulativeLost      int32
	latest              period
}

func (t *trackMeter) sent(now syncengine.Time, sequence uint16, bytes int, repair bool) {
	t.total.bytes += int64(bytes)
	if !repair {
		t.total.at, t.total.sequence = now, sequence
		t.total.packets++
		t.history[int(sequence)%len(t.history)] = t.total
	}
}

func (t *trackMeter) find(sequence uint16) (departure, bool) {
	d := t.history[int(sequence)%len(t.history)]
	return d, d.packets > 0 && d.sequence == sequence
}

func (t *trackMeter) report(now syncengine.Time, r Report) bool {
	highest, known := t.find(r.HighestSequence)
	length, packets := now.Sub(t.reportedAt), highest.packets-t.highest.packets
	telling := length >= sparsePeriod || length >= shortestPeriod && packets >= fewestPackets
	if !known || t.reported && (packets < 0 || !telling) {
		return false
	}
	if !t.reported { // the receiver may have joined at any time, so its first report is only a start
		t.reported, t.reportedAt, t.highest, t.cumulativeLost = true, now, highest, r.CumulativeLost
		t.latest = period{from: highest.at, to: highest.at, mostDelay: now.Sub(highest.at)}
		return true
	}
	p := period{length: length, from: t.highest.at, to: highest.at, mostDelay: now.Sub(highest.at)}
	p.expected, p.resting = int(packets), now.Sub(t.total.at) > length/2
	p.lost = int(min(max(int64(r.CumulativeLost)-int64(t.cumulativeLost), 0), int64(p.expected)))
	bits := 8 * float64(highest.bytes-t.highest.bytes)
	p.sent = bits / max(p.to.Sub(p.from), length/2).Seconds()
	p.delivered = bits * (1 - p.loss()) / length.Seconds()
	if next, ok := t.find(r.HighestSequence + 1); ok && next.packets > highest.packets {
		p.leastDelay = now.Sub(next.at) // it had not arrived
	}
	t.reportedAt, t.highest, t.cumulativeLost, t.latest = now, highest, r.CumulativeLost, p
	return true
}
