package packet

import (
	"math"
	"time"
)

const (
	ownName    = "PLYD"
	ownVersion = 1
)

// The kinds of our own APP packets. Those from 16 up are for relays.
const (
	kindSenderState = 1
	kindFrameIndex  = 2
	kindPER         = 3
	kindReschedule  = 4
	kindBufferState = 5
)

// app returns the data of an APP packet (RFC 3550, section 6.7).
func (m Message) app(name string, subtype uint8) ([]byte, bool) {
	if m.Type != typeApp || m.Count != subtype || len(m.Body) < 8 || string(m.Body[4:8]) != name {
		return nil, false
	}
	return m.Body[8:], true
}

// beginOwn writes the start of one of our APP packets, up to its version. The
// caller appends the fields and calls finish.
//
//	|V=2|P|  kind   |   type=204    |            length             |
//	|                      SSRC of its sender                       |
//	|                            "PLYD"                             |
//	|                   SSRC of the media source                    |
//	|   version=1   |                  fields ...                   |
func beginOwn(dst []byte, kind uint8, from, source uint32) []byte {
	return append(be.AppendUint32(append(begin(dst, typeApp, kind, from), ownName...), source), ownVersion)
}

// own reads one of our APP packets, if it has a kind, our version and at least
// so many bytes of fields. Later releases may add fields at the end.
func (m Message) own(kind uint8, atLeast int) (source uint32, fields []byte, ok bool) {
	data, ok := m.app(ownName, kind)
	if !ok || len(data) < 5+atLeast || data[4] != ownVersion {
		return 0, nil, false
	}
	return be.Uint32(data), data[5:], true
}

// SenderState tells receivers that their sender or relay understands our
// extensions. It goes out with every sender report, and when it changes.
type SenderState struct {
	Source        uint32
	Level         uint8 // the layer level being sent, from 1 to 15, or zero
	Reschedulable bool  // it heeds Reschedule
}

// Append writes the message.
func (s SenderState) Append(dst []byte) []byte {
	var flags byte
	if s.Reschedulable {
		flags = 1
	}
	return finish(append(beginOwn(dst, kindSenderState, s.Source, s.Source), s.Level, flags), len(dst))
}

// SenderState reads a sender's state.
func (m Message) SenderState() (SenderState, bool) {
	source, f, ok := m.own(kindSenderState, 2)
	if !ok {
		return SenderState{}, false
	}
	return SenderState{source, f[0], f[1]&1 != 0}, true
}

// Reschedule asks a sender to shift its transmission. A receiver repeats it
// against loss, so the sender acts only on a Serial that differs from the last.
type Reschedule struct {
	Source uint32
	Serial uint16
	Shift  time.Duration // positive: send earlier
}

// Append writes the message.
func (r Reschedule) Append(dst []byte, from uint32) []byte {
	start := len(dst)
	dst = be.AppendUint16(append(beginOwn(dst, kindReschedule, from, r.Source), 0), r.Serial)
	return finish(be.AppendUint32(dst, uint32(min(max(r.Shift.Microseconds(), math.MinInt32), math.MaxInt32))), start)
}

// Reschedule reads a reschedule request.
func (m Message) Reschedule() (Reschedule, bool) {
	source, f, ok := m.own(kindReschedule, 7)
	if !ok {
		return Reschedule{}, false
	}
	return Reschedule{source, be.Uint16(f[1:]), time.Duration(int32(be.Uint32(f[3:]))) * time.Microsecond}, true
}

// Zone says how full a receiver's buffer is.
type Zone uint8

// The buffer zones.
const (
	UnknownZone Zone = iota
	Overflow
	NearOverflow
	Stable
	NearUnderflow
	Underflow
)

// BufferState is a receiver's feedback for the choice of layers. It follows a
// receiver report and covers the same period.
type BufferState struct {
	Source        uint32
	Zone          Zone
	Loss          float64 // lost over expected, before repair
	BitsPerSecond uint32  // all RTP that arrived, headers and resends included
	Level         time.Duration
}

// Append writes the message.
func (b BufferState) Append(dst []byte, from uint32) []byte {
	start := len(dst)
	dst = append(beginOwn(dst, kindBufferState, from, b.Source), byte(b.Zone))
	dst = be.AppendUint16(dst, uint16(math.Round(min(max(b.Loss, 0), 1)*math.MaxUint16)))
	dst = be.AppendUint32(dst, b.BitsPerSecond)
	return finish(be.AppendUint32(dst, uint32(min(max(b.Level.Microseconds(), 0), math.MaxUint32))), start)
}

// BufferState reads a receiver's buffer state.
func (m Message) BufferState() (BufferState, bool) {
	source, f, ok := m.own(kindBufferState, 11)
	if !ok || Zone(f[0]) > Underflow {
		return BufferState{}, false
	}
	loss := float64(be.Uint16(f[1:])) / math.MaxUint16
	return BufferState{source, Zone(f[0]), loss, be.Uint32(f[3:]), time.Duration(be.Uint32(f[7:])) * time.Microsecond}, true
}
