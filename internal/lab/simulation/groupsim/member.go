package groupsim

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

// A crystal is up to crystalSpan off, and warmth swings it by crystalSwing.
const crystalSpan, crystalSwing, swingPeriod = 100e-6, 1e-6, 30 * time.Minute

// Board is a member's circumstances. They may change between runs.
type Board struct {
	Stream    Stream
	Path      time.Duration // from the sender, besides the network's jitter
	Slowness  time.Duration // that its decoding adds to the latency that it needs
	NoSound   bool
	NoPicture bool

	Side   int     // only members on one side reach each other
	Slew   float64 // added to its clock's rate
	HasPTP bool
	// PTPError is how far its PTP clock is from true time.
	PTPError time.Duration
	Tamper   func(*group.Message) // changes what it sends
	Ignored  bool                 // by the meter
}

// Member is a player on a board with a clock of its own.
type Member struct {
	Board
	world   *World
	address netip.AddrPort
	phase   time.Duration // of its turns
	joined  syncengine.Time
	dead    bool

	clock          group.Clock // its local clock, against true time
	crystal, swing float64

	node   *group.Node
	player player
}

// Join starts a member, which is given only the address of the oldest one alive.
func (w *World) Join(board Board) *Member {
	m := &Member{
		Board: board, world: w, phase: w.upTo(group.Interval), joined: w.now,
		address: netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, 1}), uint16(len(w.Members)+1)),
		crystal: (2*w.random.Float64() - 1) * crystalSpan, swing: w.random.Float64(),
		node: group.New(group.Config{ID: group.ID(w.random.Uint64() | 1), MaxWait: w.MaxWait}),
	}
	m.clock = group.Clock{Local: w.now, Reads: syncengine.Time(time.Minute + w.upTo(1000*time.Hour))}
	m.startPlayer()
	w.Members, w.turns = append(w.Members, m), append(w.turns, m)
	slices.SortFunc(w.turns, func(a, b *Member) int { return cmp.Compare(a.phase, b.phase) })
	m.everySecond()
	return m
}

// Kill stops a member without a word.
func (m *Member) Kill() { m.dead = true }

// Leave stops a member that says farewell.
func (m *Member) Leave() {
	m.node.Leave()
	m.world.post(m)
	m.Kill()
}

// StepClock makes its clock jump.
func (m *Member) StepClock(by time.Duration) { m.clock.Reads = m.clock.Reads.Add(by) }

// Self returns what the member says of itself.
func (m *Member) Self() group.Member { return m.node.Self(m.local()) }

// Others returns the members that it knows.
func (m *Member) Others() []group.Member { return m.node.Others(m.local(), nil) }

func (m *Member) local() syncengine.Time { return m.clock.At(m.world.now) }

func (m *Member) everySecond() {
	now := m.world.now
	swing := crystalSwing * math.Sin(2*math.Pi*(m.swing+float64(now)/float64(swingPeriod)))
	m.clock = group.Clock{Local: now, Reads: m.local(), Drift: m.crystal + swing + m.Slew}
	m.node.SetReference(group.Clock{Local: m.local(), Reads: now.Add(m.PTPError), Drift: 1/(1+m.clock.Drift) - 1}, m.HasPTP)
	if m.joined == now || now%syncengine.Time(5*time.Second) == 0 {
		m.node.Introduce(m.world.Members[slices.IndexFunc(m.world.Members, func(m *Member) bool { return !m.dead })].address)
	}
}

func (m *Member) turn() {
	if m.dead {
		return
	}
	if now := m.local(); m.node.WantsUpdate(now) {
		m.runPlayer()
		m.steer(now, m.node.Update(now, m.playout(now)))
	}
	m.world.post(m)
}
