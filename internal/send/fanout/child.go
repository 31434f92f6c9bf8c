package fanout

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

// Limits on children, which bound a server's memory and traffic.
const (
	MaxChildren        = 256
	MaxChildrenPerHost = 64
)

// ErrFull says that a server takes no more children.
var ErrFull = errors.New("there are too many receivers; add a relay")

// Route is where one track goes, by channel. The zero value is nowhere.
type Route [2]netip.AddrPort

// Destination says how a child is reached. One field is set.
type Destination struct {
	// First is a unicast or multicast address for all tracks, as Offers lays them out.
	First netip.AddrPort
	// Routes gives each playable track's addresses.
	Routes []Route
	// Write takes each datagram, and reports false if it had no room. It is
	// called under the server's lock, so it must not block.
	Write func(track int, channel Channel, datagram []byte) bool
}

// Child is one receiver, or one multicast group of them.
type Child struct {
	stream       *Stream
	to           Destination
	subscription *subscription // nil unless it subscribed
	group        *group        // nil unless it is multicast
	lanes        []lane        // by track

	playing bool
	cursor  position // the next to send
	joined  position // the stream's live position when it started
	// Its packets leave shift before they are due, but while it catches up from
	// the one due at anchorDue, no faster than catchUpSpeed allows.
	shift             time.Duration
	anchor, anchorDue syncengine.Time
	rescheduled       struct {
		serial uint16
		at     syncengine.Time
	}

	sent      uint64 // bytes, without resends
	member    member // a unicast child's
	spoke     bool   // feedback has come from one of its own addresses
	resent    tree.Merger
	roundTrip tree.RoundTrip
}

// lane is one track's way to one child.
type lane struct {
	track    *track
	route    Route
	from     position // nothing earlier is sent
	liveOnly bool     // it starts once the child has caught up
	greeted  bool
	// reports holds when the latest sender reports left, to time the replies.
	reports [2]struct {
		id uint32
		at syncengine.Time
	}
	stateSent           syncengine.Time
	indexNew, indexOnce uint32 // the first frames not yet announced, and announced only once
	thinning            *thinning
	fec                 *fec.Encoder // nil unless FEC is sent
}

// Attach adds a child. It starts from the latest keyframe in the cache.
func (s *Stream) Attach(to Destination) (*Child, error) {
	s.server.mu.Lock()
	defer s.server.unlock()
	c := &Child{stream: s, to: to}
	if to.First.Addr().IsMulticast() {
		c.group = new(group)
	}
	if !s.server.hasRoom(c.host()) {
		return nil, ErrFull
	}
	for i := range max(len(s.tracks), 1) {
		for _, address := range c.route(i) {
			if s.server.byAddress[address] != nil {
				return nil, fmt.Errorf("%s already gets a stream; each track takes %d ports, so leave room between receivers", address, s.server.options.portsPerTrack())
			}
		}
	}
	s.add(c)
	c.start(monotime.Now(), nil)
	return c, nil
}

func (s *Server) hasRoom(host netip.Addr) bool {
	neighbours := 0
	for _, stream := range s.streams {
		for _, other := range stream.children {
			if host.IsValid() && other.host() == host {
				neighbours++
			}
		}
	}
	return s.children < MaxChildren && neighbours < MaxChildrenPerHost
}

func (s *Stream) add(c *Child) {
	s.children = append(s.children, c)
	s.server.children++
	c.layLanes()
}

// AttachWhile is Attach for a child that leaves when ctx ends.
func (s *Stream) AttachWhile(ctx context.Context, to Destination) (*Child, error) {
	c, err := s.Attach(to)
	if err == nil {
		context.AfterFunc(ctx, func() {
			s.server.mu.Lock()
			defer s.server.mu.Unlock()
			c.remove()
		})
	}
	return c, err
}

func (c *Child) remove() {
	s := c.stream
	if at := slices.Index(s.children, c); at >= 0 {
		s.children = slices.Delete(s.children, at, at+1)
		s.server.children--
		c.releaseAddresses()
		c.playing = false
		if c.subscription != nil {
			s.server.log.Info("a child left", "address", c.subscription.address)
		}
	}
}

func (c *Child) route(track int) Route {
	switch {
	case c.subscription != nil:
		return Route{c.subscription.address, c.subscription.address}
	case c.to.First.IsValid():
		return c.stream.server.options.routeAt(c.to.First, track)
	case track < len(c.to.Routes):
		return c.to.Routes[track]
	}
	return Route{}
}

// host returns the child's IP address, if it has one.
func (c *Child) host() netip.Addr {
	for i := range media.MaxTracks {
		if address := c.route(i)[Data]; address.IsValid() {
			return address.Addr()
		}
	}
	return netip.Addr{}
}

// layLanes gives the child a lane for each track, and keeps those that it has.
func (c *Child) layLanes() {
	c.releaseAddresses()
	s := c.stream
	lanes := make([]lane, len(s.tracks))
	for i, t := range s.tracks {
		if i < len(c.lanes) && c.lanes[i].track == t {
			lanes[i] = c.lanes[i]
			continue
		}
		lanes[i] = lane{track: t, route: c.route(i)}
		if matrix := s.server.options.FEC; matrix != (fec.Matrix{}) && c.to.First.IsValid() {
			lanes[i].fec = fec.NewEncoder(matrix)
		}
		if s.options.Thin && c.group == nil && (t.offer.Codec == media.H264 || t.offer.Codec == media.H265) {
			lanes[i].thinning = new(thinning)
		}
	}
	c.lanes = lanes
	for i := range max(len(lanes), 1) {
		for _, address := range c.route(i) {
			if address.IsValid() && s.server.byAddress[address] == nil {
				s.server.byAddress[address] = c
			}
		}
	}
	if c.group != nil {
		c.listenToGroup()
	}
}

func (c *Child) releaseAddresses() {
	for i := range media.MaxTracks {
		for _, address := range c.route(i) {
			if c.stream.server.byAddress[address] == c {
				delete(c.stream.server.byAddress, address)
			}
		}
	}
	if c.group != nil && c.group.stop != nil {
		c.group.stop()
	}
}

// tracksChanged holds a subscriber back until it has the new description.
func (c *Child) tracksChanged() {
	c.layLanes()
	if c.subscription != nil {
		c.playing = false
		c.sendDescription()
	}
}
