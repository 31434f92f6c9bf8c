package demux

import (
	"errors"
	"fmt"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// discovery is the state of a router that has no SDP.
type discovery struct {
	where    media.Track
	retry    [128]syncengine.Time // by payload type, after a failed guess
	troubled bool
}

// Discover returns a router that learns its tracks from the packets on port 0,
// with RTCP there or on port 1. The tracks get the addresses of where.
func Discover(sink media.Sink, where media.Track, uplink media.Uplink) *Router {
	return &Router{
		sink: sink, description: media.Description{Uplink: uplink},
		probations: newProbations(), discovery: &discovery{where: where},
	}
}

// Discovering says whether a track may be about to be discovered.
func (r *Router) Discovering(now syncengine.Time) bool {
	for i := range r.probations.streams {
		if t := &r.probations.streams[i]; t.count > 0 && now.Sub(t.heard) < probationTimeout {
			return true
		}
	}
	return len(r.lines) == 0
}

// Unidentified says why a stream whose format cannot be guessed is not played.
func Unidentified(payloadType uint8) string {
	return fmt.Sprintf("the format of payload type %d cannot be told from its packets; describe it with --sdp FILE", payloadType)
}

func (r *Router) discover(packet *packet.RTP, datagram []byte, arrived syncengine.Time) (kept bool) {
	d := r.discovery
	// Another type within a track's own stream is an event or FEC, and part of its sequence.
	within := slices.ContainsFunc(r.lines, func(l line) bool { return l.live(arrived) && l.ssrc == packet.SSRC })
	if within || arrived < d.retry[packet.PayloadType] {
		return false
	}
	t := r.probations.hold(packet, datagram, arrived)
	if r.Hurried || t.inSequence < 2 || t.inSequence < t.count/2 {
		return t.inSequence > 0 // a lone packet is probably junk, which a track should count
	}
	track := depacketize.Guess(packet.PayloadType, r.probations.packets(t))
	switch {
	case track != nil && track.Skipped == "":
		r.add(track, t)
	case track != nil:
		r.giveUp(t, track.Skipped)
	case t.full():
		r.giveUp(t, Unidentified(packet.PayloadType))
	}
	return true
}

// Sample turns a datagram into what depacketize takes. It aliases the datagram.
func Sample(datagram []byte, arrived syncengine.Time) media.Packet {
	var p packet.RTP
	if !p.Parse(datagram) {
		p.Payload = nil
	}
	return media.Packet{Payload: p.Payload, SSRC: p.SSRC, Timestamp: p.Timestamp, Sequence: p.Sequence, Marker: p.Marker, Arrived: arrived}
}

// add makes a track of a probation. Tracks that have fallen silent make way for it.
func (r *Router) add(track *media.Track, t *probation) {
	d := r.discovery
	track.RTP, track.RTCP, track.Sources = d.where.RTP, d.where.RTCP, d.where.Sources
	r.lines = slices.DeleteFunc(r.lines, func(l line) bool {
		rival := l.track.Kind == track.Kind || l.track.Kind == media.Multiplex || track.Kind == media.Multiplex
		return rival && !l.live(t.heard)
	})
	if len(r.lines) == media.MaxTracks {
		r.giveUp(t, "")
		return
	}
	if d.troubled {
		d.troubled = false
		r.sink.Trouble(nil)
	}
	r.lines = append(r.lines, line{Line: Line{RTCP: 1}, track: track})
	r.adopt(len(r.lines)-1, t)
}

// giveUp leaves a payload type alone for a while. That is trouble only if nothing else plays.
func (r *Router) giveUp(t *probation, reason string) {
	d := r.discovery
	d.retry[t.payloadType] = t.heard.Add(retryAfter)
	t.reset()
	if len(r.lines) == 0 && !d.troubled {
		d.troubled = true
		r.sink.Trouble(errors.New(reason))
	}
}
