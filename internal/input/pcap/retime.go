package pcap

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// tickStep returns how far a timestamp has moved. A jump counts for nothing.
func tickStep(from, to uint32) int64 {
	const jump = 1 << 18 // about 3 s of video
	if step := int64(int32(to - from)); max(step, -step) < jump {
		return step
	}
	return 0
}

func playTime(ticks int64, clockRate int) time.Duration {
	return time.Duration(float64(ticks) / float64(clockRate) * float64(time.Second))
}

// lacksTiming recognises a capture of a sender that did not pace itself, or one
// that a tool made with no times. A clock that is only wrong is slower than that,
// and lasts long enough for the player to measure it.
func lacksTiming(timelines []timeline) bool {
	return !slices.ContainsFunc(timelines, func(l timeline) bool {
		took, lasts := l[0].end-l[0].start, playTime(l[0].ticks, l[0].track.ClockRate)
		hurried := lasts > 20*took || lasts > 4*took && took < 3*time.Second
		return len(l) > 1 || !hurried || lasts < time.Second
	})
}

// retimer times a capture's packets by their timestamps.
type retimer struct {
	timelines []timelineClock
	at        time.Duration // it never falls
}

type timelineClock struct {
	started   bool
	ssrc      uint32
	timestamp uint32
	ticks     int64
}

func (r *retimer) advance(index int, t *turn, datagram []byte) {
	var packet packet.RTP
	if !packet.ParseHeader(datagram) || packet.PayloadType != t.payloadType {
		return
	}
	c := &r.timelines[index]
	if c.started && c.ssrc == packet.SSRC {
		c.ticks += tickStep(c.timestamp, packet.Timestamp)
	}
	c.started, c.ssrc, c.timestamp = true, packet.SSRC, packet.Timestamp
	r.at = max(r.at, playTime(c.ticks, t.track.ClockRate))
}
