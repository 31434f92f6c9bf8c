// Package demux sorts the datagrams of a live source into tracks. It follows the
// payload type and codec that really arrive, and finds the tracks of a stream that has no SDP.
package demux

import (
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// quiet is how long a track must be silent before another format may take its place.
const quiet = 300 * time.Millisecond

// Line is one track's place: the formats that it may have, the preferred one
// first, and the ports that it arrives on. The caller numbers the ports.
type Line struct {
	Formats   []*media.Track
	RTP, RTCP int
}

type line struct {
	Line
	track *media.Track
	ssrc  uint32
	heard syncengine.Time // zero until the first packet

	timestamp       uint32          // of the last packet
	doubted, warned bool            // about packets that disagree with the SDP
	retry           syncengine.Time // when they are next examined
}

func (l *line) live(now syncengine.Time) bool { return l.heard != 0 && now.Sub(l.heard) < quiet }

// Router feeds a sink. It allocates only when a track changes, and is not safe for concurrent use.
type Router struct {
	// Log, if set, is told once for each track whose packets disagree with the SDP.
	Log *slog.Logger
	// Hurried puts off setting up a discovered track, which is slow, until a later packet.
	Hurried bool

	sink        media.Sink
	description media.Description
	lines       []line
	bare        BareTS
	probations  *probations
	discovery   *discovery // nil if there is an SDP
}

// New describes lines to sink, with the starts and uplink of description.
func New(sink media.Sink, lines []Line, description media.Description) *Router {
	r := &Router{sink: sink, description: description, probations: newProbations()}
	for _, l := range lines {
		r.lines = append(r.lines, line{Line: l, track: l.Formats[0]})
	}
	r.describe()
	return r
}

func (r *Router) describe() {
	r.description.Tracks = make([]*media.Track, len(r.lines))
	for i := range r.lines {
		r.description.Tracks[i] = r.lines[i].track
	}
	r.sink.Describe(r.description)
	r.description.Starts = nil // they hold for the first packets only
}

// Deliver routes one datagram. What fits no track goes to its port's first, which counts it.
func (r *Router) Deliver(port int, datagram []byte, from netip.AddrPort, arrived syncengine.Time) {
	if r.expectsTS(port) {
		if packet, bare := r.bare.Wrap(datagram, from, arrived); bare && packet == nil {
			return
		} else if bare {
			datagram = packet
		}
	}
	if packet.IsRTCP(datagram) {
		r.control(port, datagram, arrived)
		return
	}
	var packet packet.RTP
	valid := packet.ParseHeader(datagram)
	first := -1
	for i := range r.lines {
		l := &r.lines[i]
		if l.RTP != port || l.track.Skipped != "" {
			continue
		}
		if valid && packet.PayloadType == l.track.PayloadType {
			if !r.checkCodec(i, &packet, datagram, arrived) {
				l.ssrc, l.heard = packet.SSRC, arrived
				r.sink.RTP(i, datagram, arrived)
			}
			return
		}
		if first < 0 || valid && l.track.RTXPayloadType != 0 && packet.PayloadType == l.track.RTXPayloadType {
			first = i
		}
	}
	if valid && r.try(port, &packet, datagram, arrived) {
		return
	}
	if first >= 0 {
		r.sink.RTP(first, datagram, arrived)
	}
}

func (r *Router) expectsTS(port int) bool {
	return r.discovery != nil || slices.ContainsFunc(r.lines, func(l line) bool {
		return l.RTP == port && l.track.Codec == media.MPEGTS
	})
}

// control gives RTCP to the track that its sender feeds, or else to all on the port.
func (r *Router) control(port int, datagram []byte, arrived syncengine.Time) {
	from, known := Reporter(datagram), false
	for i := range r.lines {
		known = known || r.lines[i].hears(port) && r.lines[i].ssrc == from
	}
	for i := range r.lines {
		if l := &r.lines[i]; l.hears(port) && (!known || l.ssrc == from) {
			r.sink.RTCP(i, datagram, arrived)
		}
	}
}

// hears allows RTCP on the RTP port too: some senders mux without saying so.
func (l *line) hears(port int) bool {
	return l.track.Skipped == "" && (l.RTCP == port || l.RTP == port)
}

// Reporter returns the SSRC that sent an RTCP datagram, or zero if it is malformed.
func Reporter(datagram []byte) uint32 {
	for m := range packet.Compound(datagram).Messages {
		return m.From()
	}
	return 0
}

// try considers a packet of a payload type that no track has, and reports whether it kept it.
func (r *Router) try(port int, packet *packet.RTP, datagram []byte, arrived syncengine.Time) bool {
	if r.discovery != nil {
		return port == 0 && r.discover(packet, datagram, arrived)
	}
	for i := range r.lines {
		l := &r.lines[i]
		at := slices.IndexFunc(l.Formats, func(t *media.Track) bool { return t.PayloadType == packet.PayloadType })
		if l.RTP != port || at < 0 || l.Formats[at].Skipped != "" || l.live(arrived) {
			continue
		}
		if t := r.probations.hold(packet, datagram, arrived); t.inSequence > 0 {
			l.track = l.Formats[at]
			r.adopt(i, t)
		}
		return true
	}
	return r.checkNumber(port, packet, datagram, arrived)
}

// adopt announces a line's new track, and hands on the packets that proved it.
func (r *Router) adopt(index int, t *probation) {
	r.describe()
	r.lines[index].ssrc, r.lines[index].heard = t.ssrc, t.heard
	for _, held := range t.held[:t.count] {
		r.sink.RTP(index, held.datagram, held.arrived)
	}
	t.reset()
}
