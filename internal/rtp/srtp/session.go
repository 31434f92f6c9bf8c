// Package srtp protects RTP and RTCP with a pre-shared key, as SRTP and SRTCP.
//
// Plain SRTP under one fixed key repeats its keystream when a sender restarts or
// a relay sends on under the same SSRC. So each session derives a fresh master
// key for each SSRC that it sends, and names it in the MKI. Every packet carries
// its roll-over counter (RFC 4771), so a receiver can join at any time.
package srtp

import (
	"encoding/binary"
	"math"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// Overhead is how many bytes protection adds to a datagram of either kind.
const Overhead = mkiBytes + rtpTagBytes

const (
	// A session remembers this many keys each way, and then forgets the idlest.
	mostKeys = 256
	// A key is replaced long before its counters run out.
	keyLifetime     = math.MaxInt32 / 2
	rtcpHeaderBytes = 8
)

// Session protects what one endpoint sends, and checks what it gets from any
// number of others. It allocates only when it meets a new, genuine key.
//
// A nil Session passes everything through. Each method writes into buffer, which
// must not overlap the datagram, and reports false for a datagram to drop.
// Calls must be serialised.
type Session struct {
	ring     keyring
	outgoing map[uint32]*keyState
	incoming map[name]*keyState
	clock    uint64 // counts uses, to find the idlest key

	rtpHeader  rtp.Header
	rtcpHeader rtcp.Header
}

type keyState struct {
	*srtp.Context
	used uint64
	// Of an outgoing key:
	packets, rollOvers uint32
	sequence           uint16
}

// New returns a session, or nil if there is no key.
func New(k Key) *Session {
	if k.IsZero() {
		return nil
	}
	return &Session{ring: newKeyring(k), outgoing: map[uint32]*keyState{}, incoming: map[name]*keyState{}}
}

// ProtectRTP encrypts and signs a packet. Sequence numbers may come in any order.
func (s *Session) ProtectRTP(buffer, datagram []byte) ([]byte, bool) {
	if s == nil {
		return datagram, true
	}
	var p packet.RTP
	if !p.ParseHeader(datagram) {
		return nil, false
	}
	// Any step back counts as a roll-over, so no index is ever used twice.
	key := s.outgoingKey(p.SSRC)
	if p.Sequence <= key.sequence {
		key.rollOvers++
	}
	key.sequence = p.Sequence
	key.SetROC(p.SSRC, key.rollOvers)
	sealed, err := key.EncryptRTP(buffer[:0], datagram, &s.rtpHeader)
	return sealed, err == nil
}

// ProtectRTCP encrypts and signs a compound packet.
func (s *Session) ProtectRTCP(buffer, compound []byte) ([]byte, bool) {
	if s == nil {
		return compound, true
	}
	if len(compound) < rtcpHeaderBytes {
		return nil, false
	}
	sealed, err := s.outgoingKey(binary.BigEndian.Uint32(compound[4:])).EncryptRTCP(buffer[:0], compound, &s.rtcpHeader)
	return sealed, err == nil
}

// UnprotectRTP checks and decrypts a packet. It lets duplicates through, since
// a receiver drops them by their sequence numbers.
func (s *Session) UnprotectRTP(buffer, datagram []byte) ([]byte, bool) {
	if s == nil {
		return datagram, true
	}
	var p packet.RTP
	if !p.ParseHeader(datagram) || len(p.Payload) < Overhead {
		return nil, false
	}
	return s.open(nameOf(p.SSRC, datagram[len(datagram)-Overhead:]), func(c *srtp.Context) ([]byte, error) {
		return c.DecryptRTP(buffer[:0], datagram, &s.rtpHeader)
	})
}

// UnprotectRTCP checks and decrypts a compound packet, and refuses replays.
func (s *Session) UnprotectRTCP(buffer, datagram []byte) ([]byte, bool) {
	if s == nil {
		return datagram, true
	}
	if !packet.IsRTCP(datagram) || len(datagram) < rtcpHeaderBytes+rtcpIndexBytes+mkiBytes+rtcpTagBytes {
		return nil, false
	}
	n := nameOf(binary.BigEndian.Uint32(datagram[4:]), datagram[len(datagram)-rtcpTagBytes-mkiBytes:])
	return s.open(n, func(c *srtp.Context) ([]byte, error) { return c.DecryptRTCP(buffer[:0], datagram, &s.rtcpHeader) })
}

// open keeps a new key only once it has opened a packet.
func (s *Session) open(n name, decrypt func(*srtp.Context) ([]byte, error)) ([]byte, bool) {
	key, known := s.incoming[n]
	if !known {
		if !s.ring.genuine(n) {
			return nil, false
		}
		key = &keyState{Context: s.ring.context(n)}
		key.SetROC(binary.BigEndian.Uint32(n[:]), 0) // or pion makes the SSRC's state anew for each forgery
		key.SetIndex(binary.BigEndian.Uint32(n[:]), 0)
	}
	plain, err := decrypt(key.Context)
	if err != nil {
		return nil, false
	}
	if !known {
		remember(s.incoming, n, key)
	}
	s.clock++
	key.used = s.clock
	return plain, true
}

func (s *Session) outgoingKey(ssrc uint32) *keyState {
	key := s.outgoing[ssrc]
	if key == nil || key.packets >= keyLifetime {
		key = &keyState{Context: s.ring.context(s.ring.freshName(ssrc))}
		remember(s.outgoing, ssrc, key)
	}
	s.clock++
	key.used = s.clock
	key.packets++
	return key
}

func remember[K comparable](keys map[K]*keyState, name K, key *keyState) {
	if len(keys) >= mostKeys {
		idlest, used := name, uint64(math.MaxUint64)
		for other, state := range keys {
			if state.used < used {
				idlest, used = other, state.used
			}
		}
		delete(keys, idlest)
	}
	keys[name] = key
}
