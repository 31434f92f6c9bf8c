package fec

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// historyPackets holds two matrices of up to 256 packets, since a column's FEC can come a matrix late.
	historyPackets = 512
	mostPending    = 64
	// Packets older than this are of another run of the sender's.
	longestHistory = 5 * time.Second
	// longestBurst is the longest run of missing packets that is taken for a loss.
	longestBurst = 64
	// The delay is the longest of the last one to two periods, up to a limit.
	delayPeriod, longestDelay = 10 * time.Second, 1500 * time.Millisecond
)

type mediaPacket struct {
	arrived  syncengine.Time
	serial   uint64 // how many were stored before it
	ssrc     uint32
	sequence uint16
	size     int
	data     [maxPacketBytes]byte
}

// pending is an FEC packet whose group is not whole.
type pending struct {
	group
	serial uint64
	parity parity
}

// Decoder rebuilds the lost packets of one RTP stream. It holds none back.
type Decoder struct {
	history [historyPackets]mediaPacket
	serial  uint64
	ssrc    uint32
	now     syncengine.Time

	pending []*pending // oldest first; the spare ones lie between its length and its capacity
	counts  stats.FEC

	delays      [2]time.Duration // of this period and the last
	periodBegan syncengine.Time
}

// NewDecoder takes all of a Decoder's memory, which is under 1 MiB.
func NewDecoder() *Decoder {
	d, all := &Decoder{pending: make([]*pending, mostPending)}, make([]pending, mostPending)
	for i := range all {
		d.pending[i] = &all[i]
	}
	d.pending = d.pending[:0]
	return d
}

// Media takes a copy of a media packet. Call Recover after it.
func (d *Decoder) Media(datagram []byte, arrived syncengine.Time) {
	if len(datagram) < packet.RTPHeaderBytes || len(datagram) > maxPacketBytes {
		return
	}
	d.ssrc, d.now = be.Uint32(datagram[8:]), max(d.now, arrived)
	if d.now.Sub(d.periodBegan) >= delayPeriod {
		d.delays, d.periodBegan = [2]time.Duration{0, d.delays[0]}, d.now
	}
	m := d.claim(be.Uint16(datagram[2:]), arrived)
	m.size = copy(m.data[:], datagram)
}

func (d *Decoder) claim(sequence uint16, arrived syncengine.Time) *mediaPacket {
	m := &d.history[sequence%historyPackets]
	m.arrived, m.serial, m.ssrc, m.sequence = arrived, d.serial, d.ssrc, sequence
	d.serial++
	return m
}

// find returns a packet of the current stream, or nil.
func (d *Decoder) find(sequence uint16) *mediaPacket {
	m := &d.history[sequence%historyPackets]
	if m.size == 0 || m.sequence != sequence || m.ssrc != d.ssrc || d.serial-m.serial > 2*historyPackets || d.now.Sub(m.arrived) > longestHistory {
		return nil
	}
	return m
}

// FEC takes a packet that Is accepts. Call Recover after it.
func (d *Decoder) FEC(datagram []byte, direction Direction, arrived syncengine.Time) {
	g := groupOf(datagram)
	if d.counts.Packets++; direction == Column {
		d.counts.Columns, d.counts.Rows = int(g.step), int(g.count)
	} else {
		d.counts.Columns = int(g.count)
	}
	for i := range int(g.count) {
		if first := d.find(g.member(i)); first != nil {
			d.delays[0] = max(d.delays[0], min(arrived.Sub(first.arrived), longestDelay))
			break
		}
	}
	if _, missing := d.missing(g); missing == 0 {
		return
	}
	if len(d.pending) == mostPending {
		d.retire(0)
	}
	d.pending = d.pending[:len(d.pending)+1]
	p := d.pending[len(d.pending)-1]
	p.group, p.serial = g, d.serial
	p.parity.load(datagram)
}

func (d *Decoder) retire(i int) {
	spare, last := d.pending[i], len(d.pending)-1
	copy(d.pending[i:], d.pending[i+1:])
	d.pending[last], d.pending = spare, d.pending[:last]
}

// missing counts a group's missing packets as far as two, and names one.
func (d *Decoder) missing(g group) (sequence uint16, count int) {
	for i := 0; i < int(g.count) && count < 2; i++ {
		if d.find(g.member(i)) == nil {
			sequence, count = g.member(i), count+1
		}
	}
	return sequence, count
}

// neighbour returns the nearest packet after a sequence number, or with a step of -1 before it.
func (d *Decoder) neighbour(sequence uint16, step int) *mediaPacket {
	for i := 1; i <= longestBurst; i++ {
		if m := d.find(sequence + uint16(i*step)); m != nil {
			return m
		}
	}
	return nil
}

// Recover lends the next packet that can be rebuilt, or nil, with the time by which it
// would have arrived. A packet counts as lost only once a later one has come, since
// FEC can overtake the media.
func (d *Decoder) Recover() (datagram []byte, arrived syncengine.Time) {
	for i := 0; i < len(d.pending); i++ {
		p := d.pending[i]
		sequence, missing := d.missing(p.group)
		var next *mediaPacket
		if missing == 1 {
			next = d.neighbour(sequence, 1)
		}
		if next == nil && missing > 0 && d.serial-p.serial < historyPackets/2 {
			continue
		}
		d.retire(i)
		if i--; next != nil && d.neighbour(sequence, -1) != nil {
			if datagram = d.rebuild(p, sequence, next.arrived); datagram != nil {
				return datagram, next.arrived
			}
		}
	}
	return nil, 0
}

// rebuild returns nil if the FEC turns out to be that of other packets.
func (d *Decoder) rebuild(p *pending, sequence uint16, arrived syncengine.Time) []byte {
	sum := &p.parity
	for i := range int(p.count) {
		if m := d.find(p.member(i)); m != nil {
			sum.add(m.data[:m.size])
		}
	}
	if int(sum.length) > sum.size || slices.ContainsFunc(sum.body[sum.length:sum.size], func(b byte) bool { return b != 0 }) {
		return nil
	}
	m := d.claim(sequence, arrived)
	header := be.AppendUint16(append(m.data[:0], 0x80|sum.bits[0]&0x3F, sum.bits[1]), sequence)
	datagram := append(be.AppendUint32(be.AppendUint32(header, sum.timestamp), d.ssrc), sum.body[:sum.length]...)
	m.size = len(datagram)
	d.counts.Recovered++
	return datagram
}

// Counts returns the counters.
func (d *Decoder) Counts() stats.FEC { return d.counts }

// Delay returns how long after a packet its FEC has lately come. It is zero once FEC has stopped for 20 s.
func (d *Decoder) Delay() time.Duration { return max(d.delays[0], d.delays[1]) }
