package layersim

import (
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// link is a drop-tail queue. The whole round trip is spent on the way out, and feedback is never lost.
type link struct {
	config *Config
	random *rand.Rand
	rate   float64
	freeAt syncengine.Time
	flying []packet

	sent, delivered, packets, lost int // since the last sample
}

func (l *link) send(now syncengine.Time, p packet) {
	l.sent += p.bytes
	l.packets++
	if l.freeAt.Sub(now) > l.config.Queue || l.random.Float64() < l.config.Loss {
		l.lost++
		return
	}
	l.freeAt = max(l.freeAt, now).Add(time.Duration(8 * float64(p.bytes) / l.rate * float64(time.Second)))
	p.arrives = l.freeAt.Add(l.config.RoundTrip)
	l.flying = append(l.flying, p)
}

func (l *link) step(now syncengine.Time, r *receiver) {
	if c := l.config; c.StallEvery > 0 && c.StallEvery-time.Duration(now)%c.StallEvery <= c.Stall {
		return
	}
	for ; len(l.flying) > 0 && l.flying[0].arrives <= now; l.flying = l.flying[1:] {
		l.delivered += l.flying[0].bytes
		r.receive(now, l.flying[0])
	}
}

func (l *link) sample() Sample {
	perByte := 8 / SampleEvery.Seconds()
	s := Sample{
		Link: l.rate, Sent: perByte * float64(l.sent), Delivered: perByte * float64(l.delivered),
		Loss: float64(l.lost) / float64(max(l.packets, 1)),
	}
	l.sent, l.delivered, l.packets, l.lost = 0, 0, 0, 0
	return s
}
