package rtpudp

import (
	"net/netip"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

// How long an address must be silent before another may speak for its SSRC.
const (
	dataSilence    = 500 * time.Millisecond
	controlSilence = 15 * time.Second // three report intervals
)

// peer is where one kind of packet comes from.
type peer struct {
	address netip.AddrPort
	heard   syncengine.Time
}

// hear takes a datagram as the peer's, unless the peer is alive at another address.
func (p *peer) hear(d *udp.Datagram, silence time.Duration) bool {
	if p.address.IsValid() && p.address != d.From && d.Arrived.Sub(p.heard) < silence {
		return false
	}
	*p = peer{d.From, d.Arrived}
	return true
}

type sender struct {
	ssrc      uint32
	rtp, rtcp peer
	sequence  uint16
	proven    bool            // it has sent packets in sequence
	named     syncengine.Time // when our feedback was last about it
}

// standing ranks senders: the one being played, then any real one, then junk.
func (s *sender) standing(now syncengine.Time) (rank int) {
	if s.named != 0 && now.Sub(s.named) < controlSilence {
		rank += 2
	}
	if s.proven && now.Sub(s.rtp.heard) < 4*dataSilence {
		rank++
	}
	return rank
}

// senders remembers where the SSRCs of one port send from. The receiver decides
// which is played; junk and other senders cannot push that one out or redirect it.
type senders struct {
	mu    sync.Mutex
	table [8]sender
}

// entry returns an SSRC's entry, in place of the least worthy if it is new.
func (all *senders) entry(ssrc uint32, now syncengine.Time) *sender {
	for i := range all.table {
		if all.table[i].ssrc == ssrc {
			return &all.table[i]
		}
	}
	least := &all.table[0]
	for i := range all.table {
		s := &all.table[i]
		if gap := s.standing(now) - least.standing(now); gap < 0 || gap == 0 && s.heard() < least.heard() {
			least = s
		}
	}
	*least = sender{ssrc: ssrc}
	return least
}

func (s *sender) heard() syncengine.Time { return max(s.rtp.heard, s.rtcp.heard, s.named) }

func (all *senders) data(d *udp.Datagram) {
	var packet packet.RTP
	if !packet.ParseHeader(d.Data) {
		return
	}
	all.mu.Lock()
	defer all.mu.Unlock()
	s := all.entry(packet.SSRC, d.Arrived)
	before := s.rtp.address
	if !s.rtp.hear(d, dataSilence) {
		return
	}
	if before.IsValid() && before != d.From || s.rtcp.address.Addr() != d.From.Addr() {
		s.rtcp = peer{} // it has restarted, or that report was not its own
	}
	s.proven = s.proven || before.IsValid() && demux.Follows(s.sequence, packet.Sequence)
	s.sequence = packet.Sequence
}

func (all *senders) control(d *udp.Datagram) {
	all.mu.Lock()
	defer all.mu.Unlock()
	s := all.entry(demux.Reporter(d.Data), d.Arrived)
	if !s.rtp.address.IsValid() || s.rtp.address.Addr() == d.From.Addr() {
		s.rtcp.hear(d, controlSilence)
	}
}

// addresses returns where feedback about an SSRC goes; if none is named, it is
// for the sender of highest standing. Until that has sent RTCP, it goes both
// to its RTP port (one socket for all) and to the next (RFC 3550, section 11).
func (all *senders) addresses(ssrc uint32, named bool, now syncengine.Time) (to [2]netip.AddrPort, count int) {
	all.mu.Lock()
	defer all.mu.Unlock()
	s := &all.table[0]
	if named {
		s = all.entry(ssrc, now)
		s.named = now
	} else {
		for i := range all.table {
			if all.table[i].standing(now) > s.standing(now) {
				s = &all.table[i]
			}
		}
	}
	rtp := s.rtp.address
	switch {
	case !rtp.IsValid() || s.standing(now) == 0:
		return to, 0
	case s.rtcp.address.IsValid():
		return [2]netip.AddrPort{s.rtcp.address}, 1
	}
	return [2]netip.AddrPort{rtp, netip.AddrPortFrom(rtp.Addr(), rtp.Port()+1)}, 2
}
