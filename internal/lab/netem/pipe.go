package netem

import (
	"bytes"
	"slices"
	"sort"

	"github.com/playoutd/playoutd/syncengine"
)

// Datagram is one on its way. Its Tag is the caller's own: a port, for example.
type Datagram struct {
	Data    []byte
	Tag     int
	Arrives syncengine.Time
}

// Pipe carries datagrams over a Link.
type Pipe struct {
	*Link
	flying []Datagram // in order of arrival
}

// NewPipe returns an empty pipe.
func NewPipe(c Config, seed uint64) *Pipe { return &Pipe{Link: New(c, seed)} }

// Send copies a datagram into the pipe, and reports whether it will arrive.
func (p *Pipe) Send(now syncengine.Time, data []byte, tag int) bool {
	arrives, ok := p.Pass(now, len(data))
	if ok {
		at := sort.Search(len(p.flying), func(i int) bool { return p.flying[i].Arrives > arrives })
		p.flying = slices.Insert(p.flying, at, Datagram{bytes.Clone(data), tag, arrives})
	}
	return ok
}

// Next returns when the next datagram arrives, or Never.
func (p *Pipe) Next() syncengine.Time {
	if len(p.flying) == 0 {
		return syncengine.Never
	}
	return p.flying[0].Arrives
}

// Receive takes out the next datagram if it has arrived by now.
func (p *Pipe) Receive(now syncengine.Time) (Datagram, bool) {
	if p.Next() > now {
		return Datagram{}, false
	}
	first := p.flying[0]
	p.flying[0], p.flying = Datagram{}, p.flying[1:]
	return first, true
}
