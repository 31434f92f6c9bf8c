// Package seamless merges two copies of an RTP stream, packet by packet, as in
// SMPTE 2022-7 and RFC 7198. The first copy of each packet goes on at once.
//
// What comes by the slower path is dated back by the skew. So the stream keeps one
// timeline when either path dies, and Delay says what latency to hold in reserve.
package seamless

import (
	"encoding/binary"
	"hash/crc32"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// longestSkew covers the standard's widest class, of 450 ms.
	longestSkew = 500 * time.Millisecond
	// Window is how many packets the paths may be apart.
	Window = 1 << 13
	// A path that is silent for downAfter is down. After skewMemory no latency is kept for it.
	downAfter, skewMemory = time.Second, 30 * time.Second
)

// sighting is what has arrived of one sequence number.
type sighting struct {
	arrived         syncengine.Time
	ssrc, timestamp uint32
	sequence        uint16
	paths           [2]bool
}

type path struct {
	stats.Path
	heard syncengine.Time
	// Where the paths differ in SSRC, this one's ssrc is replaced by alias.
	ssrc, alias uint32
	reports     [16]uint32 // checksums of its latest RTCP
}

// Merger merges one stream's paths, 0 and 1. It never allocates. The zero value is ready.
type Merger struct {
	seen  [Window]sighting
	paths [2]path

	// Losses are counted from unsettled on, once no copy can come any longer.
	ssrc            uint32
	unsettled, next uint16

	skew, deviation time.Duration // of path 1 after path 0
	samples         int
}

// RTP reports whether a packet is to go on, and with what arrival time. It may rewrite the SSRC.
func (m *Merger) RTP(path int, datagram []byte, arrived syncengine.Time) (syncengine.Time, bool) {
	var p packet.RTP
	if !p.ParseHeader(datagram) {
		return arrived, true
	}
	own := &m.paths[path]
	own.Packets++
	own.heard = arrived
	if arrived.Sub(m.paths[m.slower()].heard) > skewMemory {
		m.skew, m.deviation, m.samples = 0, 0, 0
	}
	ssrc := p.SSRC
	if ssrc == own.ssrc && own.alias != own.ssrc {
		ssrc = own.alias
		binary.BigEndian.PutUint32(datagram[8:], ssrc)
	}
	s := &m.seen[p.Sequence%Window]
	switch apart := arrived.Sub(s.arrived); {
	case s.sequence != p.Sequence || s.timestamp != p.Timestamp || s.paths == [2]bool{} || apart.Abs() > longestSkew:
		m.advance(ssrc, p.Sequence, arrived)
		*s = sighting{arrived: arrived, ssrc: ssrc, timestamp: p.Timestamp, sequence: p.Sequence}
		s.paths[path] = true
	case !s.paths[path]:
		s.paths[path], own.ssrc, own.alias = true, p.SSRC, s.ssrc
		m.measure(apart * time.Duration(2*path-1))
		return 0, false
	}
	return m.dated(path, arrived), true
}

// RTCP is the same for RTCP, which goes on unless the other path has just brought it.
func (m *Merger) RTCP(path int, datagram []byte, arrived syncengine.Time) (syncengine.Time, bool) {
	sum, own, other := crc32.ChecksumIEEE(datagram), &m.paths[path].reports, &m.paths[1-path].reports
	for i := range other {
		if other[i] == sum {
			other[i] = 0
			return 0, false
		}
	}
	copy(own[1:], own[:])
	own[0] = sum
	return m.dated(path, arrived), true
}

func (m *Merger) slower() int {
	if m.skew > 0 {
		return 1
	}
	return 0
}

func (m *Merger) dated(path int, arrived syncengine.Time) syncengine.Time {
	if path == m.slower() {
		return arrived.Add(-m.skew.Abs())
	}
	return arrived
}

// measure takes one packet's skew. A freak, such as a resend, counts for little.
func (m *Merger) measure(skew time.Duration) {
	if m.samples = min(m.samples+1, 64); m.samples == 1 {
		m.skew = skew
		return
	}
	off := skew - m.skew
	if limit := 4*m.deviation + time.Millisecond; m.samples > 8 {
		off = min(max(off, -limit), limit)
	}
	m.skew += off / time.Duration(m.samples)
	m.deviation += (off.Abs() - m.deviation) / time.Duration(m.samples)
}

// advance takes a new packet's number, and counts the losses that are now certain.
func (m *Merger) advance(ssrc uint32, sequence uint16, now syncengine.Time) {
	if ahead := int16(sequence - m.next); ssrc != m.ssrc || ahead > Window/2 || ahead < -Window {
		m.ssrc, m.unsettled, m.next = ssrc, sequence, sequence
	}
	for ; int16(sequence-m.next) >= 0; m.next++ {
		for m.unsettled != m.next && (m.next-m.unsettled == Window || now.Sub(m.seen[m.unsettled%Window].arrived) > longestSkew) {
			for i, came := range m.seen[m.unsettled%Window].paths {
				if !came {
					m.paths[i].Lost++
				}
			}
			m.unsettled++
		}
		if s := &m.seen[m.next%Window]; s.sequence != m.next || now.Sub(s.arrived) > longestSkew {
			*s = sighting{arrived: now, sequence: m.next}
		}
	}
}

// Delay returns how long after a packet was due its copy can come.
func (m *Merger) Delay() time.Duration { return m.skew.Abs() + 2*m.deviation }

// Skew returns how much later path 1 is than path 0.
func (m *Merger) Skew() time.Duration { return m.skew }

// Paths returns each path's counters.
func (m *Merger) Paths(now syncengine.Time) (paths [2]stats.Path) {
	for i := range m.paths {
		p := &m.paths[i]
		paths[i], paths[i].Up = p.Path, p.Packets > 0 && now.Sub(p.heard) < downAfter
	}
	return paths
}
