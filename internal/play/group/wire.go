package group

import (
	"encoding/binary"
	"math"
	"net/netip"

	protocol "github.com/playoutd/playoutd/syncengine/group"
)

// docs/wire-formats.md has the layout. A later release may add fields at the end; any
// other change needs a new version.
const (
	magic       = "PG"
	version     = 1
	headerBytes = 12
	plainBytes  = 268
)

// fields walks over a message's bytes, reading or writing, so that one list of
// the fields serves both ways.
type fields struct {
	rest    []byte
	writing bool
}

func (f *fields) take(n int) []byte {
	field := f.rest[:n]
	f.rest = f.rest[n:]
	return field
}

func (f *fields) bytes(value []byte) {
	if field := f.take(len(value)); f.writing {
		copy(field, value)
	} else {
		copy(value, field)
	}
}

func integer[T ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int64](f *fields, size int, value *T) {
	var whole [8]byte
	if f.writing {
		binary.BigEndian.PutUint64(whole[:], uint64(*value))
	}
	f.bytes(whole[8-size:])
	*value = T(binary.BigEndian.Uint64(whole[:]))
}

func (f *fields) float(value *float64) {
	bits := math.Float64bits(*value)
	integer(f, 8, &bits)
	*value = math.Float64frombits(bits)
}

// flags takes two bytes, with the first flag in the lowest bit.
func (f *fields) flags(flags ...*bool) {
	var bits uint16
	for i, flag := range flags {
		if *flag {
			bits |= 1 << i
		}
	}
	integer(f, 2, &bits)
	for i, flag := range flags {
		*flag = bits>>i&1 != 0
	}
}

func (f *fields) referral(r *protocol.Referral) {
	ip, port := r.Address.Addr().As16(), r.Address.Port()
	integer(f, 8, &r.ID)
	f.bytes(ip[:])
	integer(f, 2, &port)
	if r.Address = (netip.AddrPort{}); r.ID != 0 {
		r.Address = netip.AddrPortFrom(netip.AddrFrom16(ip).Unmap(), port)
	}
}

// message covers all that follows the header.
func (f *fields) message(m *protocol.Message) {
	s := &m.State
	f.flags(&m.Asks, &m.Answers, &m.Leaves, &m.LeavesOut, &s.OnReference, &s.Measured, &s.Points[0].Valid, &s.Points[1].Valid)
	integer(f, 1, &s.Role)
	integer(f, 1, &s.Standing)
	integer(f, 8, &m.From)
	integer(f, 8, &m.To)
	integer(f, 8, &m.Sequence)
	for _, c := range [...]*protocol.Challenge{&m.Question, &m.Echo} {
		integer(f, 8, &c.Sent)
		integer(f, 8, &c.Cookie)
	}
	integer(f, 8, &m.Received)
	integer(f, 8, &m.Replied)
	integer(f, 8, &s.Leader)
	integer(f, 8, &s.Age)
	integer(f, 8, &s.Latency)
	integer(f, 8, &s.Want)
	integer(f, 8, &s.Offset)
	f.float(&s.Drift)
	for i := range s.Points {
		p := &s.Points[i]
		integer(f, 4, &p.SSRC)
		integer(f, 4, &p.Timestamp)
		integer(f, 8, &p.At)
		f.float(&p.TicksPerSecond)
	}
	f.bytes(s.Label[:])
	for i := range m.Referrals {
		f.referral(&m.Referrals[i])
	}
}
