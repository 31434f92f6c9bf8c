package fanout

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"net/netip"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// lease is how long a subscription lasts unless it is renewed.
	lease = 5 * time.Second
	// cookieLife is how long a cookie is given out; it is accepted for as long again.
	cookieLife = 30 * time.Second
	// descriptionGap is the least time between two descriptions for one child.
	descriptionGap = 100 * time.Millisecond
)

type subscription struct {
	address   netip.AddrPort
	child     uint32
	expires   syncengine.Time
	described syncengine.Time
}

// cookieJar makes the cookies that prove a return path, and keeps nothing about those who ask.
type cookieJar struct {
	mac     hash.Hash
	scratch []byte
}

func newCookieJar() cookieJar {
	return cookieJar{hmac.New(sha256.New, []byte(rand.Text())), make([]byte, 0, 2*sha256.Size)}
}

func (j *cookieJar) cookie(from netip.AddrPort, child uint32, now syncengine.Time) uint64 {
	ip := from.Addr().As16()
	text := binary.BigEndian.AppendUint16(append(j.scratch, ip[:]...), from.Port())
	text = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(text, child), uint64(now.Sub(0)/cookieLife))
	j.mac.Reset()
	j.mac.Write(text)
	return binary.BigEndian.Uint64(j.mac.Sum(j.scratch))
}

// subscribe answers with a cookie, and does more only for one who returns it.
func (s *Stream) subscribe(request *packet.Subscribe, from netip.AddrPort, now syncengine.Time) {
	server := s.server
	reply := packet.Cookie{Child: request.Child, Value: server.cookies.cookie(from, request.Child, now)}
	if request.Cookie == reply.Value || request.Cookie == server.cookies.cookie(from, request.Child, now.Add(-cookieLife)) {
		reply.Full = !s.renew(request, from, now)
	}
	if !request.Leave {
		server.batches[Data].Add(reply.Append(server.scratch[:0]), from)
	}
}

// renew reports false if there is no room for a new child.
func (s *Stream) renew(request *packet.Subscribe, from netip.AddrPort, now syncengine.Time) bool {
	c := s.server.byAddress[from]
	if c != nil && c.subscription == nil {
		return false
	}
	if c != nil && (request.Leave || c.subscription.child != request.Child) {
		c.remove()
		c = nil
	}
	if request.Leave {
		return true
	}
	if c == nil {
		if !s.server.hasRoom(from.Addr()) {
			return false
		}
		c = &Child{stream: s, subscription: &subscription{address: from, child: request.Child}}
		s.add(c)
		s.server.log.Info("a child subscribed", "address", from)
	}
	c.subscription.expires = now.Add(lease)
	switch {
	case request.Description != s.descriptionID && now.Sub(c.subscription.described) >= descriptionGap:
		c.subscription.described = now
		c.sendDescription()
	case request.Description == s.descriptionID && len(s.tracks) > 0 && !c.playing:
		c.start(now, request.Resume[:request.ResumeCount])
	}
	return true
}

func (c *Child) sendDescription() {
	s := c.stream
	part := packet.DescriptionPart{Child: c.subscription.child, ID: s.descriptionID, Length: len(s.description)}
	for rest := s.description; len(rest) > 0; part.Part++ {
		size := min(len(rest), packet.DescriptionPartBytes)
		part.Text, rest = rest[:size], rest[size:]
		s.server.batches[Data].Add(part.Append(s.server.scratch[:0]), c.subscription.address)
	}
}
