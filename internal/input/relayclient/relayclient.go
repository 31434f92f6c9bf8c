// Package relayclient is a child's side of a relay tree: the source that subscribes to a relay.
package relayclient

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

// DefaultPort is where a relay listens unless it is told otherwise.
const DefaultPort = 5100

const (
	// A child asks every askInterval while no packets come, and else every renewInterval.
	askInterval, renewInterval = 100 * time.Millisecond, time.Second
	// unanswered is how long the relay may be silent before that is trouble.
	unanswered = 3 * time.Second
)

// Source subscribes to a relay, or to a sender that listens. All tracks arrive
// on one socket, from which all feedback leaves, so it works behind NAT.
type Source struct {
	Address string // HOST:PORT
}

// Run implements media.Source.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	socket, err := udp.Listen(netip.AddrPortFrom(netip.IPv6Unspecified(), 0), udp.Options{})
	if err != nil {
		return err
	}
	defer socket.Close()
	c := &child{name: s.Address, socket: socket, sink: sink, request: packet.Subscribe{Child: rand.Uint32()}, answered: monotime.Now()}
	if resumer, ok := sink.(Resumer); ok {
		c.progress = resumer.Progress()
	}
	var poller udp.Poller
	poller.Add(socket, c.receive)
	for ctx.Err() == nil && err == nil {
		if c.resolve(ctx) {
			// The name is looked up again whenever the relay has gone quiet.
			attempt, giveUp := context.WithCancel(ctx)
			c.giveUp, c.attempted = giveUp, monotime.Now()
			err = poller.Run(attempt, askInterval, c.tick)
			giveUp()
		}
	}
	if c.request.Leave = true; c.request.Cookie != 0 {
		c.ask(0)
	}
	return err
}

// child is one run of a Source.
type child struct {
	name   string
	socket *udp.Socket
	sink   media.Sink
	relay  atomic.Pointer[netip.AddrPort] // as looked up
	// answersFrom differs from relay where that has several addresses.
	answersFrom netip.AddrPort
	giveUp      context.CancelFunc

	request     packet.Subscribe
	progress    Progress
	description description
	router      *demux.Router // nil until the tracks are known

	attempted, asked, answered, fed syncengine.Time
	trouble                         string
	buffer                          [256]byte
}

// resolve looks the relay up. On failure it waits a while and reports false.
func (c *child) resolve(ctx context.Context) bool {
	address, err := udp.Resolve(ctx, c.name)
	if err == nil {
		c.relay.Store(&address)
		return true
	}
	if ctx.Err() == nil {
		c.report(err)
	}
	select {
	case <-ctx.Done():
	case <-time.After(renewInterval):
	}
	return false
}

func (c *child) tick(now syncengine.Time) {
	if now.Sub(max(c.answered, c.attempted)) > unanswered {
		c.report(fmt.Errorf("the relay at %s does not answer; check that it runs with --listen and that UDP reaches it", c.name))
		c.giveUp()
	}
	if now.Sub(c.fed) > renewInterval/2 || now.Sub(c.asked) >= renewInterval {
		c.ask(now)
	}
}

func (c *child) ask(now syncengine.Time) {
	c.asked = now
	c.request.Resume, c.request.ResumeCount = c.progress.positions()
	c.socket.Send(c.request.Append(c.buffer[:0]), *c.relay.Load())
}

// report passes trouble on when it changes.
func (c *child) report(err error) {
	text := ""
	if err != nil {
		text = err.Error()
	}
	if text != c.trouble {
		c.trouble = text
		c.sink.Trouble(err)
	}
}

var errFull = errors.New("the relay has too many children; use another, or add one below it")

func (c *child) receive(d *udp.Datagram) {
	for m := range packet.Compound(d.Data).Messages {
		if cookie, ok := m.Cookie(); ok && cookie.Child == c.request.Child {
			c.takeCookie(cookie, d)
			return
		}
		if part, ok := m.DescriptionPart(); ok && part.Child == c.request.Child {
			c.takePart(part, d.Arrived)
			return
		}
	}
	if d.From != c.answersFrom && d.From != *c.relay.Load() || c.router == nil {
		return
	}
	if !packet.IsRTCP(d.Data) {
		c.fed, c.answered = d.Arrived, d.Arrived
		c.progress.Note(c.description.trackOf(d.Data), d.Data)
	}
	c.router.Deliver(0, d.Data, d.From, d.Arrived)
}

func (c *child) takeCookie(cookie packet.Cookie, d *udp.Datagram) {
	c.answersFrom, c.answered = d.From, d.Arrived
	if cookie.Full {
		c.report(errFull)
	} else if cookie.Value == c.request.Cookie {
		c.report(c.description.problem)
	}
	if cookie.Value != c.request.Cookie {
		c.request.Cookie = cookie.Value
		c.ask(d.Arrived)
	}
}

func (c *child) takePart(part packet.DescriptionPart, now syncengine.Time) {
	if part.ID == c.request.Description || !c.description.add(part) {
		return
	}
	if c.router = nil; c.description.problem == nil {
		c.router = demux.New(c.sink, c.description.lines, media.Description{Uplink: c})
	}
	c.request.Description = part.ID
	c.ask(now)
}

// SendRTCP implements media.Uplink.
func (c *child) SendRTCP(_ int, datagram []byte) { c.socket.Send(datagram, *c.relay.Load()) }

// Dropped implements media.Uplink.
func (c *child) Dropped() uint64 { return c.socket.Dropped() }
