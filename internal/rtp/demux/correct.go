package demux

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// abandoned is how long a line must be silent before a payload type that the
	// SDP lacks may take it. A slow camera pauses for longer than quiet.
	abandoned = 2 * time.Second
	// judgeEvery is how many packets pass between looks at a probation.
	judgeEvery = 8
	// retryAfter is the rest after a probation that showed nothing.
	retryAfter = time.Second
)

// checkCodec watches the packets that have a line's payload type for another
// codec than the SDP's. It reports whether it has delivered the packet.
func (r *Router) checkCodec(index int, header *packet.RTP, datagram []byte, arrived syncengine.Time) bool {
	l := &r.lines[index]
	fresh := l.heard != 0 && header.Timestamp != l.timestamp
	l.timestamp = header.Timestamp
	if r.discovery != nil || arrived < l.retry || !l.doubted && depacketize.Plausible(l.track.Codec, header.Payload, fresh) {
		return false
	}
	l.doubted = true
	t := r.probations.hold(header, datagram, arrived)
	if t.count%judgeEvery == 0 || t.full() {
		if track := depacketize.Recode(l.track, l.Formats, r.probations.packets(t)); track != nil {
			r.correct(index, track, t)
			return true
		}
	}
	if t.full() {
		l.doubted, l.retry = false, arrived.Add(retryAfter)
		t.reset()
	}
	return false
}

// checkNumber considers a payload type that the SDP does not list for the port,
// for a line that gets nothing else. It reports whether it has delivered the packet.
func (r *Router) checkNumber(port int, header *packet.RTP, datagram []byte, arrived syncengine.Time) bool {
	vacant := func(l line) bool {
		return l.RTP == port && l.track.Skipped == "" && arrived >= l.retry && (l.heard == 0 || arrived.Sub(l.heard) > abandoned)
	}
	explains := func(l line) bool {
		return l.RTP == port && (l.live(arrived) && l.ssrc == header.SSRC || l.lists(header.PayloadType))
	}
	if !slices.ContainsFunc(r.lines, vacant) || slices.ContainsFunc(r.lines, explains) {
		return false
	}
	t := r.probations.hold(header, datagram, arrived)
	if t.inSequence < max(2, t.count/2) || t.count%judgeEvery != 0 && !t.full() {
		return false
	}
	var found *media.Track
	index, fitting := 0, 0
	for i, l := range r.lines {
		if !vacant(l) {
			continue
		}
		if track := depacketize.Renumber(l.Formats, header.PayloadType, r.probations.packets(t)); track != nil {
			found, index, fitting = track, i, fitting+1
		}
		if t.full() {
			r.lines[i].retry = arrived.Add(retryAfter)
		}
	}
	if fitting == 1 {
		r.correct(index, found, t)
	}
	return fitting == 1
}

func (l *line) lists(payloadType uint8) bool {
	return slices.ContainsFunc(l.Formats, func(t *media.Track) bool {
		return t.PayloadType == payloadType || t.RTXPayloadType == payloadType && payloadType != 0
	})
}

// correct plays a line as its packets show it to be.
func (r *Router) correct(index int, track *media.Track, t *probation) {
	l := &r.lines[index]
	if described := l.Formats[0]; !l.warned && r.Log != nil {
		r.Log.Warn("the packets disagree with the SDP; playing what the packets show", "track", index+1,
			"sdp_format", described.Encoding, "sdp_payload_type", described.PayloadType,
			"format", track.Encoding, "payload_type", track.PayloadType)
	}
	l.track, l.warned, l.doubted, l.retry = track, true, false, 0
	r.adopt(index, t)
}
