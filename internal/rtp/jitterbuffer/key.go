package jitterbuffer

import (
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// So many refused packets in sequence are a sender, and not junk.
	refusedRun    = 8
	refusalMemory = 2 * time.Second
)

var (
	errNoKey    = errors.New("the stream is encrypted; give the sender's --key")
	errWrongKey = errors.New("SRTP authentication failed; check that both ends use the same --key")
)

// refusals watches for a sender whose key is not ours.
type refusals struct {
	detector srtp.Detector
	ssrc     uint32
	sequence uint16
	run      int
	at       syncengine.Time
}

// openRTP refuses a datagram that is too long or not under our key, and takes off its protection.
func (s *Stream) openRTP(datagram []byte) ([]byte, bool) {
	var p packet.RTP
	if len(datagram) > media.MaxInterleavedBytes || !p.ParseHeader(datagram) {
		return nil, false
	}
	r := &s.refusals
	if plain, ok := s.session.UnprotectRTP(s.opened[:], datagram); ok && !r.detector.Protected(p.SSRC, datagram) {
		r.run = 0
		return plain, true
	}
	if p.SSRC != r.ssrc {
		r.run = 0
	} else if p.Sequence == r.sequence+1 {
		r.run = min(r.run+1, refusedRun)
	}
	r.ssrc, r.sequence, r.at = p.SSRC, p.Sequence, s.now
	return nil, false
}

// openRTCP does the same for RTCP. What it refuses comes back empty.
func (s *Stream) openRTCP(datagram []byte) []byte {
	if len(datagram) > media.MaxPacketBytes {
		return nil
	}
	if s.session == nil && !packet.Compound(datagram).Valid() {
		s.refusals.detector.RTCP(datagram)
	}
	plain, _ := s.session.UnprotectRTCP(s.opened[:], datagram)
	return plain
}

// KeyProblem says why nothing plays, while a sender's packets are being refused
// for want of its key. Otherwise it is nil.
func (s *Stream) KeyProblem() error {
	switch r := &s.refusals; {
	case r.run < refusedRun || s.now.Sub(r.at) > refusalMemory:
		return nil
	case s.session == nil:
		return errNoKey
	}
	return errWrongKey
}
