package syncsim

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	soundRate   = 48000
	pictureRate = 90000
	history     = 8192 // packets kept for resending

	payloadType = 96
)

var clockRates = [2]float64{soundRate, pictureRate}

// sender is the programme's clock and its two RTP streams.
type sender struct {
	position   time.Duration // of the programme, at the last tick
	life       int
	streams    [2]sentStream
	reportAt   time.Duration
	keyAskedAt syncengine.Time // when a PLI reaches it; zero if there is none
}

type sentStream struct {
	ssrc, base uint32
	sequence   uint16
	units      int64
	sent       [history]datagram
}

// connect starts the sender, and describes it to the session.
func (w *world) connect() {
	set, described := &w.Sender, media.Description{Uplink: uplink{w}}
	described.Tracks = []*media.Track{
		{Kind: media.Audio, Codec: media.L16, Encoding: "L16", ClockRate: soundRate, PayloadType: payloadType, NACK: set.NACK},
		{Kind: media.Video, Codec: media.H264, Encoding: "H264", Config: []byte{0, 0, 1, 0x67}, ClockRate: pictureRate, PayloadType: payloadType, NACK: set.NACK, PLI: set.PLI},
	}
	for m, sent := range [...]bool{set.PacketLength > 0, set.FrameRate > 0} {
		if !sent {
			described.Tracks[m].Skipped = media.TurnedOff
		}
	}
	w.session.Input.Describe(described)
	w.restartSender()
}

func (w *world) restartSender() {
	w.sender.life = w.Sender.Life
	for m := range w.sender.streams {
		s := &w.sender.streams[m]
		s.ssrc, s.base, s.sequence = w.random.Uint32()&^1, w.random.Uint32(), uint16(w.random.Uint32())
		if w.Sender.Wrap {
			s.base, s.sequence = math.MaxUint32-15*uint32(clockRates[m]), 65000
		}
	}
}

func (w *world) senderSpeed() float64 { return 1 + w.Sender.PPM/1e6 }

// captured returns when a recent position of the programme was.
func (w *world) captured(position time.Duration) syncengine.Time {
	return w.now.Add(time.Duration(float64(position-w.sender.position) / w.senderSpeed()))
}

func (w *world) stamp(m syncengine.Medium, position time.Duration) uint32 {
	if w.Sender.StampsStand[m] {
		position = 0
	}
	ticks := (position + w.Sender.StampShift).Seconds() * clockRates[m]
	if m == syncengine.Video {
		ticks *= 1 + w.Sender.VideoPPM/1e6
	}
	if w.Sender.StampFactor != 0 {
		ticks *= w.Sender.StampFactor
	}
	return w.sender.streams[m].base + uint32(int64(math.Round(ticks)))
}

// send emits all that fell due in the tick that has just passed.
func (w *world) send() {
	s, set := &w.sender, &w.Sender
	if set.Life != s.life {
		w.restartSender()
	}
	if set.Paused {
		return
	}
	s.position += time.Duration(math.Round(float64(tick) * w.senderSpeed()))

	for sound := &s.streams[syncengine.Audio]; set.PacketLength > 0; sound.units++ {
		start := time.Duration(sound.units) * set.PacketLength
		if start+set.PacketLength > s.position {
			break
		}
		if !set.MuteSound {
			w.sendUnit(syncengine.Audio, start+set.PacketLength, start, w.upTo(set.StampScatter), keyNAL)
		}
	}
	for picture := &s.streams[syncengine.Video]; set.FrameRate > 0; picture.units++ {
		leaves := w.frameTime(picture.units) + set.VideoLag
		if leaves > s.position {
			break
		}
		// Each reference picture goes ahead of the B frames before it.
		index, nal, group := picture.units, byte(referenceNAL), int64(set.BFrames+1)
		if index > 0 && (index-1)%group == 0 {
			index += group - 1
		} else if index > 0 {
			index, nal = index-1, disposableNAL
		}
		asked := s.keyAskedAt != 0 && s.keyAskedAt <= w.now
		if nal == referenceNAL && (asked || !set.NoKeyframes && index/group%int64(max(set.GOP, 1)) == 0) {
			nal, s.keyAskedAt = keyNAL, 0
		}
		if !set.MutePicture {
			w.sendUnit(syncengine.Video, leaves, w.frameTime(index), 0, nal)
		}
	}
	if set.ReportEvery > 0 && s.position >= s.reportAt+250*time.Millisecond {
		s.reportAt += set.ReportEvery
		w.sendReports()
	}
}

func (w *world) frameTime(index int64) time.Duration {
	return time.Duration(float64(index) * 1e9 / w.Sender.FrameRate)
}

func (w *world) sendUnit(m syncengine.Medium, leaves, position, scatter time.Duration, nal byte) {
	s, fragments := &w.sender.streams[m], 1
	if m == syncengine.Video {
		if fragments = max(w.Sender.Fragments, 1); nal == keyNAL {
			fragments = max(fragments, w.Sender.KeyFragments)
		}
	}
	var room [payloadBytes]byte
	for n := range fragments {
		s.sequence++
		packet := packet.RTP{
			PayloadType: payloadType, Marker: m == syncengine.Video && n == fragments-1, Sequence: s.sequence,
			Timestamp: w.stamp(m, position+scatter), SSRC: s.ssrc, Payload: w.payload(room[:0], m, position, nal, n == 0, n == fragments-1),
		}
		if w.Sender.Spoil[m] == WrongType {
			packet.PayloadType += 2
		}
		d := &s.sent[s.sequence%history]
		d.medium, d.size = m, len(packet.Append(d.bytes[:0]))
		w.transmit(*d, w.captured(leaves))
	}
}

func (w *world) sendReports() {
	for m := syncengine.Audio; m <= syncengine.Video; m++ {
		wall := w.sender.position + w.upTo(w.Sender.ReportWander)
		ntp := uint64(wall/time.Second)<<32 + uint64(wall%time.Second)<<32/1e9
		d := datagram{medium: m, control: true}
		report := packet.SenderReport{SSRC: w.sender.streams[m].ssrc, NTP: ntp + 3e9<<32, Timestamp: w.stamp(m, w.sender.position)}
		d.size = len(report.Append(d.bytes[:0]))
		w.transmit(d, w.now)
	}
}

// uplink implements media.Uplink.
type uplink struct{ *world }

func (uplink) Dropped() uint64 { return 0 }

// SendRTCP has the sender answer what the player asks for.
func (u uplink) SendRTCP(m int, rtcp []byte) {
	w := u.world
	if w.repairs.Float64() < w.Network.FeedbackLoss {
		return
	}
	for message := range packet.Compound(rtcp).Messages {
		if _, ok := message.PLI(); ok && w.Sender.PLI {
			w.sender.keyAskedAt = w.at.Add(w.Network.RoundTrip)
		}
		nack, ok := message.NACK()
		if !ok || nack.Source != w.sender.streams[m].ssrc {
			continue
		}
		for sequence := range nack.Sequences {
			d := w.sender.streams[m].sent[sequence%history]
			if binary.BigEndian.Uint16(d.bytes[2:]) != sequence {
				continue
			}
			if w.counting() {
				w.result.Resent++
			}
			if w.repairs.Float64() >= w.Network.Loss {
				w.path.push(d, w.at.Add(w.Network.RoundTrip))
			}
		}
	}
}
