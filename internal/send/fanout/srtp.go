package fanout

import "github.com/playoutd/playoutd/internal/rtp/srtp"

// seal protects a datagram if the server has a key. The result lasts until the next call.
func (s *Server) seal(channel Channel, datagram []byte) ([]byte, bool) {
	if channel == Control {
		return s.session.ProtectRTCP(s.sealed[:], datagram)
	}
	return s.session.ProtectRTP(s.sealed[:], datagram)
}

// open is the inverse of seal.
func (s *Server) open(channel Channel, datagram []byte) ([]byte, bool) {
	return s.openWith(s.session, channel, datagram)
}

func (s *Server) openWith(cipher srtp.Cipher, channel Channel, datagram []byte) ([]byte, bool) {
	if channel == Control {
		return cipher.UnprotectRTCP(s.opened[:], datagram)
	}
	return cipher.UnprotectRTP(s.opened[:], datagram)
}

// sourceCipher returns what protects a track on its way here. t may be nil.
func (s *Stream) sourceCipher(t *track) srtp.Cipher {
	switch {
	case t != nil && t.sdes != nil:
		return t.sdes
	case s.options.PlainSource:
		return (*srtp.Session)(nil)
	}
	return s.server.session
}

// open returns what the source sent, or nil if it fails authentication. A source with
// no way back is a local file, which need not be protected.
func (s *Stream) open(t *track, channel Channel, datagram []byte) []byte {
	plain, ok := s.server.openWith(s.sourceCipher(t), channel, datagram)
	if !ok && s.uplink == nil && (t == nil || t.sdes == nil) {
		return datagram
	}
	return plain
}

func (s *Stream) sendUpstream(t *track, datagram []byte) {
	if datagram, ok := s.sourceCipher(t).ProtectRTCP(s.server.sealed[:], datagram); ok {
		s.uplink.SendRTCP(t.source, datagram)
	}
}
