// Package groupsim runs the real group protocol and the real engine's schedule
// on many modelled boards, in virtual time. Like an outside meter, it judges by
// when each schedule presents a sample in true time, which no member knows.
// Sound cards and screens are not modelled; syncsim does that for one board.
package groupsim

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

// World is a network with a sender and members. Its fields may change between runs.
type World struct {
	// Between members a message takes Delay and up to Jitter more, or is lost.
	Delay, Jitter time.Duration
	Loss          float64
	// MaxWait is the cap that new members get.
	MaxWait time.Duration
	// TickEvery and PacketEvery are how often each engine is run and fed.
	TickEvery, PacketEvery time.Duration

	Members  []*Member // in the order in which they joined, dead ones too
	Messages int       // sent so far

	now       syncengine.Time // true time
	random    *rand.Rand
	inFlight  []flight // latest first
	datagrams []*datagram
	turns     []*Member // in order of their phase
	meter     meter
}

type datagram struct {
	from, to *Member
	message  group.Message
}

type flight struct {
	arrives syncengine.Time
	*datagram
}

// NewWorld returns a LAN with 2 ms of jitter.
func NewWorld(seed uint64) *World {
	return &World{
		Delay: 200 * time.Microsecond, Jitter: 2 * time.Millisecond, MaxWait: 500 * time.Millisecond,
		TickEvery: syncengine.TickInterval, PacketEvery: 20 * time.Millisecond,
		random: rand.New(rand.NewPCG(seed, 0)),
	}
}

// Run lets time pass, and returns what the meter saw meanwhile.
func (w *World) Run(d time.Duration) Figures {
	w.meter = meter{}
	for end := w.now.Add(d); w.now < end; {
		round := w.now
		for _, m := range w.turns {
			w.passUntil(round.Add(m.phase))
			m.turn()
		}
		w.passUntil(round.Add(group.Interval))
		if w.now%syncengine.Time(time.Second) == 0 {
			w.everySecond()
		}
	}
	return w.meter.seen
}

func (w *World) everySecond() {
	w.turns = slices.DeleteFunc(w.turns, func(m *Member) bool { return m.dead })
	for _, m := range w.turns {
		m.everySecond()
	}
	w.meter.read(w.turns)
}

// passUntil delivers the messages that arrive by t.
func (w *World) passUntil(t syncengine.Time) {
	for last := len(w.inFlight) - 1; last >= 0 && w.inFlight[last].arrives <= t; last = len(w.inFlight) - 1 {
		f := w.inFlight[last]
		w.now, w.inFlight = f.arrives, w.inFlight[:last]
		if !f.to.dead {
			f.to.node.Receive(f.to.local(), f.from.address, &f.message)
			f.to.turn()
		}
		w.datagrams = append(w.datagrams, f.datagram)
	}
	w.now = t
}

// post sends all that a member has to send.
func (w *World) post(from *Member) {
	for now := from.local(); ; {
		if len(w.datagrams) == 0 {
			w.datagrams = append(w.datagrams, new(datagram))
		}
		p := w.datagrams[len(w.datagrams)-1]
		var address netip.AddrPort
		if !from.node.Next(now, &p.message, &address) {
			return
		}
		w.Messages++
		if p.from, p.to = from, w.memberAt(address); p.to == nil || p.to.Side != from.Side || w.Loss > 0 && w.random.Float64() < w.Loss {
			continue
		}
		if from.Tamper != nil {
			from.Tamper(&p.message)
		}
		f := flight{w.now.Add(w.Delay + w.upTo(w.Jitter)), p}
		place := len(w.inFlight)
		for place > 0 && w.inFlight[place-1].arrives < f.arrives {
			place--
		}
		w.inFlight, w.datagrams = slices.Insert(w.inFlight, place, f), w.datagrams[:len(w.datagrams)-1]
	}
}

func (w *World) memberAt(address netip.AddrPort) *Member {
	if i := int(address.Port()) - 1; i >= 0 && i < len(w.Members) && w.Members[i].address == address {
		return w.Members[i]
	}
	return nil
}

func (w *World) upTo(d time.Duration) time.Duration {
	return time.Duration(w.random.Float64() * float64(d))
}

// Leaders returns the live members that lead.
func (w *World) Leaders() (leaders []*Member) {
	for _, m := range w.turns {
		if !m.dead && m.Self().Role == group.Leader {
			leaders = append(leaders, m)
		}
	}
	return leaders
}
