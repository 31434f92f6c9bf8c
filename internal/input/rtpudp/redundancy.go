package rtpudp

import (
	"slices"
	"sync"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/seamless"
	"github.com/playoutd/playoutd/syncengine"
)

// stages is one track's repair by redundancy. Each stage is nil until the track has a use for it.
type stages struct {
	track   *media.Track
	merger  *seamless.Merger
	decoder *fec.Decoder
}

// redundancy stands between the router and the sink. It merges each track's two paths,
// and then adds what FEC rebuilds. It implements media.Redundancy.
type redundancy struct {
	media.Sink
	// The first path's port for the datagram being routed, and the path that it came by.
	port *port
	path int

	mu     sync.Mutex // against Redundancy; it is never held while the sink is called
	tracks []stages
}

func (r *redundancy) Describe(d media.Description) {
	tracks := make([]stages, len(d.Tracks))
	for i, track := range d.Tracks {
		tracks[i].track = track
		if at := slices.IndexFunc(r.tracks, func(s stages) bool { return s.track == track }); at >= 0 {
			tracks[i] = r.tracks[at]
		}
	}
	r.mu.Lock()
	r.tracks = tracks
	r.mu.Unlock()
	d.Redundancy = r
	r.Sink.Describe(d)
}

func (r *redundancy) RTP(track int, datagram []byte, arrived syncengine.Time) {
	s, isFirst := &r.tracks[track], true
	if r.port.duplicated || s.decoder != nil {
		r.mu.Lock()
		if r.port.duplicated {
			arrived, isFirst = s.merging().RTP(r.path, datagram, arrived)
		}
		if isFirst && s.decoder != nil {
			s.decoder.Media(datagram, arrived)
		}
		r.mu.Unlock()
	}
	if r.port.track = track; isFirst {
		r.Sink.RTP(track, datagram, arrived)
		r.recover(track)
	}
}

func (r *redundancy) RTCP(track int, datagram []byte, arrived syncengine.Time) {
	isFirst := true
	if r.port.duplicated && packet.IsRTCP(datagram) {
		r.mu.Lock()
		arrived, isFirst = r.tracks[track].merging().RTCP(r.path, datagram, arrived)
		r.mu.Unlock()
	}
	if isFirst {
		r.Sink.RTCP(track, datagram, arrived)
	}
}

func (s *stages) merging() *seamless.Merger {
	if s.merger == nil {
		s.merger = new(seamless.Merger)
	}
	return s.merger
}

// takeFEC takes an FEC packet for the track that a port feeds, if it has one yet.
func (r *redundancy) takeFEC(p *port, datagram []byte, direction fec.Direction, arrived syncengine.Time) {
	if p.track >= len(r.tracks) {
		return
	}
	s := &r.tracks[p.track]
	r.mu.Lock()
	if s.decoder == nil {
		s.decoder = fec.NewDecoder()
	}
	s.decoder.FEC(datagram, direction, arrived)
	r.mu.Unlock()
	r.recover(p.track)
}

func (r *redundancy) recover(track int) {
	for decoder := r.tracks[track].decoder; decoder != nil; {
		r.mu.Lock()
		datagram, arrived := decoder.Recover()
		r.mu.Unlock()
		if datagram == nil {
			return
		}
		r.Sink.RTP(track, datagram, arrived)
	}
}

func (r *redundancy) Redundancy(track int) (state stats.Redundancy) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if track >= len(r.tracks) {
		return state
	}
	if m := r.tracks[track].merger; m != nil {
		state.Paths, state.SkewMS, state.DelayMS = m.Paths(monotime.Now()), 1e3*m.Skew().Seconds(), 1e3*m.Delay().Seconds()
	}
	if d := r.tracks[track].decoder; d != nil {
		state.FEC, state.DelayMS = d.Counts(), max(state.DelayMS, 1e3*d.Delay().Seconds())
	}
	return state
}
