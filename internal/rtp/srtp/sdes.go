package srtp

import (
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

const (
	// A roll-over counter is sought among so many values for each packet, up to a limit
	// of seven weeks at 1,000 packets a second.
	searchStep, searchLimit = 8, 1 << 16
	// The search starts after so many packets in sequence have failed.
	searchAfter = 2
	// The library keeps state for each SSRC that it is told of, so it is reset after so many.
	mostSSRCs = 256
)

// Cipher is what a receiver needs of a Session or an SDES.
type Cipher interface {
	UnprotectRTP(buffer, datagram []byte) ([]byte, bool)
	UnprotectRTCP(buffer, datagram []byte) ([]byte, bool)
	ProtectRTCP(buffer, compound []byte) ([]byte, bool)
}

// SDES receives standard SRTP under a master key from an SDP. Packets do not carry their
// roll-over counter, so it searches for that of a sender that began long ago, or anew.
// It allocates only for packets of an SSRC that has not authenticated, and keeps none of that.
type SDES struct {
	crypto  *media.Crypto
	in, out *srtp.Context
	ssrcs   int // that in has been told of

	sources [4]position // the latest first
	failing struct {
		position // whose roll-over counter is the next to try
		run      int
	}
	rtpHeader  rtp.Header
	rtcpHeader rtcp.Header
}

// position is how far an SSRC has come.
type position struct {
	ssrc, rollOvers uint32
	sequence        uint16
	known           bool
}

// NewSDES takes a key from ParseCrypto, and returns nil if that is nil.
func NewSDES(crypto *media.Crypto) *SDES {
	if crypto == nil {
		return nil
	}
	return &SDES{crypto: crypto, in: newContext(crypto), out: newContext(crypto)}
}

func newContext(crypto *media.Crypto) *srtp.Context {
	profile, secret := suites[crypto.Suite], crypto.KeyAndSalt()
	keyBytes, _ := profile.KeyLen()
	context, err := srtp.CreateContext(secret[:keyBytes], secret[keyBytes:], profile, srtp.MasterKeyIndicator(crypto.MKI))
	if err != nil {
		panic(err) // ParseCrypto has checked the lengths
	}
	return context
}

// UnprotectRTP checks and decrypts a packet. Like a Session, it lets duplicates through.
func (s *SDES) UnprotectRTP(buffer, datagram []byte) ([]byte, bool) {
	var p packet.RTP
	if !p.ParseHeader(datagram) {
		return nil, false
	}
	at := 0
	for at < len(s.sources)-1 && !(s.sources[at].known && s.sources[at].ssrc == p.SSRC) {
		at++
	}
	next := position{ssrc: p.SSRC, sequence: p.Sequence, known: true}
	if last := s.sources[at]; last.known && last.ssrc == p.SSRC { // RFC 3711, section 3.3.1
		index := int64(last.rollOvers)<<16 + int64(last.sequence) + int64(int16(p.Sequence-last.sequence))
		next.rollOvers = uint32(max(index, 0) >> 16)
		s.in.SetROC(p.SSRC, next.rollOvers)
	} else if _, told := s.in.ROC(p.SSRC); told {
		s.in.SetROC(p.SSRC, 0)
	}
	plain, err := s.in.DecryptRTP(buffer[:0], datagram, &s.rtpHeader)
	if err != nil {
		if plain, next.rollOvers = s.search(&p, buffer, datagram, next.rollOvers); plain == nil {
			return nil, false
		}
	}
	if s.failing.ssrc == p.SSRC {
		s.failing.run, s.failing.rollOvers = 0, 0
	}
	if !s.sources[at].known || s.sources[at].ssrc != p.SSRC {
		s.noteSSRC()
	}
	copy(s.sources[1:at+1], s.sources[:at])
	s.sources[0] = next
	return plain, true
}

// search tries other roll-over counters on a packet that has failed with one: zero, as
// after a restart, the next, as after an outage, and a few more of all that there are.
func (s *SDES) search(p *packet.RTP, buffer, datagram []byte, tried uint32) (plain []byte, rollOvers uint32) {
	f := &s.failing
	switch {
	case p.SSRC == f.ssrc && (p.Sequence-f.sequence-1 < 8 || f.run > searchAfter):
		if f.run++; f.run == searchAfter {
			s.noteSSRC()
		}
	case p.SSRC != f.ssrc && f.run > searchAfter: // junk does not end a long search
		f.run = max(min(f.run, 64)-1, searchAfter)
		return nil, 0
	default:
		f.ssrc, f.run, f.rollOvers = p.SSRC, 1, 0
	}
	f.sequence = p.Sequence
	for i := 0; i < searchStep+2 && (f.run >= searchAfter || i == 0 && tried != 0); i++ {
		if rollOvers = uint32(i) * (tried + 1); i > 1 {
			f.rollOvers = f.rollOvers%searchLimit + 1
			rollOvers = f.rollOvers
		}
		s.in.SetROC(p.SSRC, rollOvers)
		if plain, err := s.in.DecryptRTP(buffer[:0], datagram, &s.rtpHeader); err == nil {
			return plain, rollOvers
		}
	}
	return nil, 0
}

func (s *SDES) noteSSRC() {
	if s.ssrcs++; s.ssrcs > mostSSRCs {
		s.in, s.ssrcs = newContext(s.crypto), 0
	}
}

// UnprotectRTCP checks and decrypts a compound packet. It cannot refuse replays,
// since a sender that restarts under the same key counts from zero again.
func (s *SDES) UnprotectRTCP(buffer, datagram []byte) ([]byte, bool) {
	if !packet.IsRTCP(datagram) {
		return nil, false
	}
	plain, err := s.in.DecryptRTCP(buffer[:0], datagram, &s.rtcpHeader)
	return plain, err == nil
}

// ProtectRTCP encrypts and signs our feedback under the sender's key. Our own SSRC keeps the keystreams apart.
func (s *SDES) ProtectRTCP(buffer, compound []byte) ([]byte, bool) {
	protected, err := s.out.EncryptRTCP(buffer[:0], compound, &s.rtcpHeader)
	return protected, err == nil
}
