package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// Timestamps may stray this far from arrival times within one sequence: senders run ahead.
const timestampSlack = 5 * time.Second

// source is the SSRC that is followed, since its sequence began.
type source struct {
	known     bool
	confirmed bool // by a second packet
	delivered bool
	left      bool // it said BYE
	ssrc      uint32
	clockRate int
	first     int64
	newest    header // of the highest packet
	originals int64  // packets that arrived without being resent
	// otherTypeTo ends a run of packets after the highest that had another payload type.
	otherTypeTo int64

	rtxKnown bool // so its resends can be told from originals
	rtxSSRC  uint32

	extended   bool // it understands our RTCP extensions
	state      packet.SenderState
	stateHeard syncengine.Time
}

func (s *source) is(ssrc uint32) bool { return s.known && s.ssrc == ssrc }

// sinceNewest returns how far a packet's timestamp lies after the highest packet's.
func (s *source) sinceNewest(h header) time.Duration {
	return time.Duration(int32(h.timestamp-s.newest.timestamp)) * time.Second / time.Duration(max(s.clockRate, 1))
}

func (s *source) nearNewest(h header) bool { return s.sinceNewest(h).Abs() <= 2*timestampSlack }

// onTimeline reports whether a timestamp has kept pace with the arrivals.
func (s *source) onTimeline(h header, slack time.Duration) bool {
	return (s.sinceNewest(h) - h.arrived.Sub(s.newest.arrived)).Abs() <= slack
}
