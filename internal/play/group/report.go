package group

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

const (
	logEvery    = 2 * time.Second
	refusalLife = time.Minute
)

// refusal is the latest datagram from a player that is set up differently.
type refusal struct {
	why  error
	from netip.AddrPort
	at   syncengine.Time
}

// watch is what is kept for the report and the log.
type watch struct {
	rejected uint64
	refusal  refusal
	others   []protocol.Member

	looked syncengine.Time
	logged summary
	warned syncengine.Time // when the last refusal that was logged came
}

type summary struct {
	role    protocol.Role
	members int
	problem string
}

// Report describes the group as this member sees it.
func (m *Member) Report() *stats.Group {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := monotime.Now()
	self, others := m.look(now)
	r := &stats.Group{
		Name: m.settings.GroupName, Role: self.Role.String(), Clock: "measured", Problem: m.problem(self, others),
		Rejected: m.watch.rejected, Members: []stats.Member{describe(self)},
	}
	if self.OnReference {
		r.Clock = "ptp"
	}
	if refused := m.watch.refusal; r.Problem == "" && refused.why != nil && now.Sub(refused.at) < refusalLife {
		r.Problem = refused.String()
	}
	for _, other := range others {
		r.Members = append(r.Members, describe(other))
	}
	return r
}

func (r refusal) String() string { return fmt.Sprintf("the player at %s %v", r.from, r.why) }

func (m *Member) look(now syncengine.Time) (self protocol.Member, others []protocol.Member) {
	m.watch.others = m.node.Others(now, m.watch.others[:0])
	return m.node.Self(now), m.watch.others
}

func (m *Member) problem(self protocol.Member, others []protocol.Member) string {
	some := func(test func(protocol.Member) bool) bool { return slices.ContainsFunc(others, test) }
	switch {
	case self.Role == protocol.LeftOut:
		return "this player needs more latency than the group allows; mend its network, or raise --group-max-wait on every member"
	case some(func(o protocol.Member) bool { return o.Shunned }):
		return "the last leader's clock or schedule jumped against this player's, so it is no longer followed"
	case self.Role == protocol.Idle:
	case some(func(o protocol.Member) bool { return o.Role != protocol.Idle }) && !some(func(o protocol.Member) bool { return o.SameStream }):
		return "the other members play a different stream; give all of them the same files, the same rtsp:// URL, or the same RTP packets by multicast or through a relay"
	case m.Reference != nil && self.Role == protocol.Follower && !self.OnReference:
		return "the leader has no PTP clock that agrees with this player's, so the clocks are measured; check ptp4l and --clock on both"
	}
	return ""
}

func describe(member protocol.Member) stats.Member {
	r := stats.Member{
		ID: idText(member.ID), Name: labelText(member.Label), Self: !member.Address.IsValid(), Role: member.Role.String(),
		SameStream: member.SameStream, OffsetMS: member.Offset.Seconds() * 1e3, ClockPPM: member.PPM,
		RoundTripMS: member.RoundTrip.Seconds() * 1e3, LatencyMS: member.Latency.Seconds() * 1e3,
	}
	if !r.Self {
		r.Address = member.Address.String()
	}
	return r
}

func idText(id protocol.ID) string { return fmt.Sprintf("%016x", uint64(id)) }

func labelText(label protocol.Label) string { return dropUnprintable(string(label[:])) }

func (m *Member) logChanges(now syncengine.Time) {
	w := &m.watch
	if now.Sub(w.looked) < logEvery {
		return
	}
	self, others := m.look(now)
	is, was := summary{self.Role, len(others) + 1, m.problem(self, others)}, w.logged
	w.looked, w.logged = now, is
	if is.role != was.role || is.members != was.members {
		m.log.Info("group", "name", m.settings.GroupName, "role", is.role.String(), "members", is.members)
	}
	if is.problem != was.problem && is.problem != "" {
		m.log.Warn(is.problem)
	}
	if w.refusal.why != nil && (w.warned == 0 || w.refusal.at.Sub(w.warned) > 10*refusalLife) {
		m.log.Warn(w.refusal.String())
		w.warned = w.refusal.at
	}
}
