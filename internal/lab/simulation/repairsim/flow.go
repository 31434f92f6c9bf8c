package repairsim

import (
	"math"
	"sort"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	clockRate     = 90_000
	payloadBytes  = 1200
	cellBytes     = 48
	soundInterval = 5 * time.Millisecond
	soundBytes    = 960
	ssrc          = 0x1234
	// The index goes out with every fifth frame, and so covers each several times.
	indexEvery, indexAhead = 5, 30
)

// nalHeaders makes each frame one H.264 NAL unit in fragments, as far as its headers go.
var nalHeaders = map[repair.FrameType]byte{repair.Key: 0x65, repair.Reference: 0x41, repair.Disposable: 0x01}

// unit is a frame, or a packet of sound.
type unit struct {
	Frame
	timestamp      uint32
	first, packets int

	delivered int
	late      bool
	suspect   bool // the receiver said that a reference may be missing before it
}

// flow is one stream: its sender, its links and its receiver.
type flow struct {
	*world
	units    []unit
	interval time.Duration
	video    bool
	// lead is how far sending runs ahead of display order, which B frames call for.
	lead time.Duration

	originals, feedback, resends *netem.Pipe
	stream                       *jitterbuffer.Stream
	sentUnits, sentPackets       int
	payload, datagram            []byte
}

func newVideo(w *world, frames []Frame) *flow {
	f := &flow{world: w, interval: w.Traffic.Interval, video: true}
	if w.Traffic.M > 1 {
		f.lead = f.interval
	}
	for _, frame := range frames {
		f.add(frame)
	}
	f.connect(&media.Track{Kind: media.Video, Codec: media.H264, Config: []byte{0, 0, 1, 0x67}}, 0)
	return f
}

func newSound(w *world) *flow {
	f := &flow{world: w, interval: soundInterval}
	for n := range int(time.Duration(w.Traffic.Frames) * w.Traffic.Interval / soundInterval) {
		f.add(Frame{Shown: n, Bytes: soundBytes})
	}
	f.connect(&media.Track{Kind: media.Audio, Codec: media.L16}, 4)
	return f
}

func ticks(d time.Duration) uint32 { return uint32(d.Microseconds() * clockRate / 1e6) }

func (f *flow) add(frame Frame) {
	u := unit{Frame: frame, timestamp: ticks(time.Duration(frame.Shown) * f.interval), packets: (frame.Bytes + payloadBytes - 1) / payloadBytes}
	if n := len(f.units); n > 0 {
		u.first = f.units[n-1].first + f.units[n-1].packets
	}
	f.units = append(f.units, u)
}

func (f *flow) connect(track *media.Track, salt uint64) {
	seed := f.Seed<<3 + salt
	track.PayloadType, track.ClockRate, track.NACK = 96, clockRate, true
	f.originals, f.feedback, f.resends = netem.NewPipe(f.Media, seed), netem.NewPipe(f.Feedback, seed+1), netem.NewPipe(f.Resends, seed+2)
	f.payload = make([]byte, payloadBytes)
	send := func(rtcp []byte) { f.feedback.Send(f.now, rtcp, 0) }
	f.stream = jitterbuffer.New(jitterbuffer.Config{Track: track, Policy: f.Policy, Send: send, Output: f, Seed: seed + 3, Capacity: 4 << 20})
}

// step does what is due, and returns when more is.
func (f *flow) step() syncengine.Time {
	for f.nextUnit() <= f.now {
		f.sendUnit()
	}
	for d, ok := f.feedback.Receive(f.now); ok; d, ok = f.feedback.Receive(f.now) {
		f.answer(d.Data)
	}
	for _, pipe := range []*netem.Pipe{f.originals, f.resends} {
		for d, ok := pipe.Receive(f.now); ok; d, ok = pipe.Receive(f.now) {
			if packet.IsRTCP(d.Data) {
				f.stream.RTCP(d.Data, f.now)
			} else {
				f.stream.RTP(d.Data, f.now)
			}
		}
	}
	wake := f.stream.Tick(f.now)
	return min(wake, f.nextUnit(), f.originals.Next(), f.feedback.Next(), f.resends.Next())
}

func (f *flow) nextUnit() syncengine.Time {
	if f.sentUnits == len(f.units) {
		return syncengine.Never
	}
	return syncengine.Time(time.Duration(f.sentUnits) * f.interval)
}

func (f *flow) sendUnit() {
	u := &f.units[f.sentUnits]
	for ; f.sentPackets < u.first+u.packets; f.sentPackets++ {
		packet := f.packet(f.sentPackets)
		if f.CellLoss > 0 {
			f.originals.Config.Loss = 1 - math.Pow(1-f.CellLoss, math.Ceil(float64(len(packet))/cellBytes))
		}
		if arrives := f.originals.Send(f.now, packet, 0); f.settled() {
			f.result.Packets++
			f.result.Bytes += len(packet)
			if !arrives {
				f.result.Lost++
			}
		}
	}
	if !f.Foreign && f.sentUnits%indexEvery == 0 {
		f.announce()
	}
	f.sentUnits++
}

// announce shares the link of the resends, so that the originals' fates are the
// same with and without it.
func (f *flow) announce() {
	compound := packet.SenderState{Source: ssrc}.Append(f.datagram[:0])
	if f.video {
		var frames []packet.Frame
		for n, u := range f.units[f.sentUnits:min(f.sentUnits+indexAhead, len(f.units))] {
			frames = append(frames, packet.Frame{
				Number: uint32(f.sentUnits + n), Timestamp: u.timestamp, Type: u.Type,
				FirstSequence: uint16(u.first), Packets: uint16(u.packets), Bytes: uint32(u.Bytes),
			})
		}
		compound = packet.AppendFrameIndex(compound, ssrc, frames)
	}
	f.resends.Send(f.now, compound, 0)
}

func (f *flow) answer(compound packet.Compound) {
	for m := range compound.Messages {
		if echo, ok := m.Echo(); ok {
			echo.Response = true
			f.resends.Send(f.now, echo.Append(nil), 0)
		}
		nack, ok := m.NACK()
		if !ok || nack.PER { // too late by the receiver's own word
			continue
		}
		for sequence := range nack.Sequences {
			if n := f.number(sequence); n >= 0 && n < f.sentPackets {
				packet := f.packet(n)
				if f.resends.Send(f.now, packet, 0); f.settled() {
					f.result.Resent++
					f.result.ResentBytes += len(packet)
				}
			}
		}
	}
}

// number returns the place in the stream of the packet with a sequence number.
func (f *flow) number(sequence uint16) int {
	return f.sentPackets + int(int16(sequence-uint16(f.sentPackets)))
}

func (f *flow) unitOf(n int) *unit {
	return &f.units[sort.Search(len(f.units), func(i int) bool { return f.units[i].first > n })-1]
}

func (f *flow) packet(n int) []byte {
	const fragment, startBit, endBit, firstMacroblock = 28, 0x80, 0x40, 0x88
	u := f.unitOf(n)
	place, header := n-u.first, nalHeaders[u.Type]
	payload := f.payload[:min(max(u.Bytes-place*payloadBytes, 3), payloadBytes)]
	payload[0], payload[1], payload[2] = header&0x60|fragment, header&0x1F, firstMacroblock
	p := packet.RTP{PayloadType: 96, SSRC: ssrc, Sequence: uint16(n), Timestamp: u.timestamp, Marker: place == u.packets-1, Payload: payload}
	if place == 0 {
		payload[1] |= startBit
	}
	if p.Marker {
		payload[1] |= endBit
	}
	f.datagram = p.Append(f.datagram[:0])
	return f.datagram
}
