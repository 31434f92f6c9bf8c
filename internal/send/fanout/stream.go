package fanout

import (
	"cmp"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

// defaultCacheBytes holds six seconds at 20 Mbit/s.
const defaultCacheBytes = 16 << 20

// StreamOptions sets up a Stream.
type StreamOptions struct {
	CacheBytes int // zero is defaultCacheBytes
	// Public lets children subscribe. A server has at most one such stream.
	Public bool
	// MaxShift is how far a child may move its own schedule either way. The
	// feeder must run at least that far ahead.
	MaxShift time.Duration
	// Thin leaves out pictures for a unicast child that reports lasting loss.
	Thin bool
	// Shared says that a player takes the same source, and reports upstream itself.
	Shared bool
	// PlainSource says that the source is not protected, though the children are.
	PlainSource bool
	// Observer, unless nil, takes over the timing of resends. The stream then has one child.
	Observer Observer
}

// Observer hears what a stream's child says. It is called under the
// server's lock, so it must not block. A track is an index into Describe's.
type Observer interface {
	// Requested tells of a packet that is to be passed to Stream.Resend in its turn.
	Requested(track int, sequence uint16)
	Reported(now syncengine.Time, feedback programme.Feedback)
}

// Stream is the media.Sink that feeds a set of children. A datagram's time of
// arrival is when it is due to leave, and may lie ahead.
type Stream struct {
	server  *Server
	options StreamOptions
	ssrc    uint32 // ours, as a receiver

	tracks        []*track                // those that can play
	bySource      [media.MaxTracks]*track // by the source's index
	description   []byte                  // the SDP for subscribers
	descriptionID uint32
	uplink        media.Uplink
	nextReport    syncengine.Time
	echoToken     uint64
	parentTrip    tree.RoundTrip
	childTrip     tree.RoundTrip

	cache      cache
	live       position // the first that is not yet due
	gop        position // the start of the latest GOP that is due
	children   []*Child
	startsPaid syncengine.Time // when the starts so far are paid off
	trouble    string
}

// NewStream adds a stream, which has no tracks until Describe.
func (s *Server) NewStream(options StreamOptions) *Stream {
	stream := &Stream{server: s, options: options, ssrc: rand.Uint32(), cache: newCache(cmp.Or(options.CacheBytes, defaultCacheBytes)), live: 1}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.streams = append(s.streams, stream)
	if options.Public {
		s.public = stream
	}
	return stream
}

// Close drops the stream and its children.
func (s *Stream) Close() {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.close()
}

func (s *Stream) close() {
	for len(s.children) > 0 {
		s.children[0].remove()
	}
	s.server.streams = slices.DeleteFunc(s.server.streams, func(other *Stream) bool { return other == s })
	if s.server.public == s {
		s.server.public = nil
	}
}

// Describe implements media.Sink. The cache is kept if tracks were only added.
func (s *Stream) Describe(d media.Description) {
	s.server.mu.Lock()
	defer s.server.unlock()
	var tracks []*track
	s.bySource, s.uplink = [media.MaxTracks]*track{}, d.Uplink
	for i, described := range d.Tracks[:min(len(d.Tracks), media.MaxTracks)] {
		if described.Skipped != "" {
			continue
		}
		t := newTrack(described, tracks)
		if t.index < len(s.tracks) && SameFormat(&s.tracks[t.index].offer, &t.offer) {
			t = s.tracks[t.index]
		}
		if t.upstream != described {
			t.sdes = srtp.NewSDES(described.Crypto)
		}
		t.source, t.upstream = i, described
		tracks, s.bySource[i] = append(tracks, t), t
	}
	if slices.Equal(tracks, s.tracks) {
		return
	}
	if len(tracks) < len(s.tracks) || !slices.Equal(tracks[:len(s.tracks)], s.tracks) {
		s.cache.tail, s.cache.byGOP = s.cache.head, false
	}
	s.tracks = tracks
	s.description = []byte(sdp.Format("playoutd", s.bundledOffers()))
	s.descriptionID = max(crc32.ChecksumIEEE(s.description), 1)
	for _, child := range s.children {
		child.tracksChanged()
	}
}

// Trouble implements media.Sink.
func (s *Stream) Trouble(err error) {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if err == nil {
		s.trouble = ""
	} else if s.trouble != err.Error() && !s.options.Shared {
		s.trouble = err.Error()
		s.server.log.Warn("the source is in trouble", "reason", s.trouble)
	}
}

// Crowded reports whether packets that are not yet due take so much of the
// cache that the feeder should wait.
func (s *Stream) Crowded() bool {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	return s.cache.share(s.live) > 1.0/3
}

// advance notes what has fallen due, and returns when the next packet does.
func (s *Stream) advance(now syncengine.Time) syncengine.Time {
	for s.live = max(s.live, s.cache.tail); s.live < s.cache.head; s.live++ {
		switch e := s.cache.at(s.live); {
		case e.due > now:
			return e.due
		case e.opensGOP:
			s.gop = s.live - position(e.gopBack)
		case e.channel == Control:
			t := s.tracks[e.track]
			t.report = append(t.report[:0], s.cache.datagram(e)...)
		}
	}
	return syncengine.Never
}

func (s *Stream) doChores(now syncengine.Time) {
	s.cache.expire(now, tree.Retention(s.childTrip.Value()))
	s.reportUpstream(now)
	for _, child := range slices.Backward(s.children) {
		if child.subscription != nil && now > child.subscription.expires {
			child.remove()
		} else if child.playing {
			child.announce(now)
		}
	}
}

// trackOf returns the track that an SSRC feeds, or nil.
func (s *Stream) trackOf(ssrc uint32) *track {
	for _, t := range s.tracks {
		if t.heard != 0 && t.ssrc == ssrc {
			return t
		}
	}
	return nil
}

func (s *Stream) sourceTrack(index int) *track {
	if index < 0 || index >= len(s.bySource) {
		return nil
	}
	return s.bySource[index]
}
