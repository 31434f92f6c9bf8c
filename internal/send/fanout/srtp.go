package fanout

// seal protects a datagram if the server has a key. The result lasts until the next call.
func (s *Server) seal(channel Channel, datagram []byte) ([]byte, bool) {
	if channel == Control {
		return s.session.ProtectRTCP(s.sealed[:], datagram)
	}
	return s.session.ProtectRTP(s.sealed[:], datagram)
}

// open is the inverse of seal.
func (s *Server) open(channel Channel, datagram []byte) ([]byte, bool) {
	if channel == Control {
		return s.session.UnprotectRTCP(s.opened[:], datagram)
	}
	return s.session.UnprotectRTP(s.opened[:], datagram)
}

// open returns what the source sent, or nil if it fails the check. A source with
// no way back is a local file, which need not be protected.
func (s *Stream) open(channel Channel, datagram []byte) []byte {
	if s.options.PlainSource {
		return datagram
	}
	plain, ok := s.server.open(channel, datagram)
	if !ok && s.uplink == nil {
		return datagram
	}
	return plain
}

func (s *Stream) sendUpstream(t *track, datagram []byte) {
	ok := true
	if !s.options.PlainSource {
		datagram, ok = s.server.seal(Control, datagram)
	}
	if ok {
		s.uplink.SendRTCP(t.source, datagram)
	}
}
