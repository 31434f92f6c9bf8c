package sdp

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
)

var errNoCrypto = errors.New("it is SRTP (RTP/SAVP), and the SDP has no a=crypto line with its key; " +
	"have the sender write one (SDES) or turn SRTP off, or write RTP/AVP if the packets are plain")

// crypto returns the first usable SRTP key of a section, or nil if it is plain RTP.
// ffmpeg writes a key under RTP/AVP too, but with port 0 it is an RTSP server's, which only offers it.
func (s *section) crypto(top *section) (_ *media.Crypto, problem error) {
	if !strings.Contains(s.protocol, "SAVP") && s.port == "0" {
		return nil, nil
	}
	for _, line := range slices.Concat(s.all("crypto"), top.all("crypto")) {
		key, err := srtp.ParseCrypto(line)
		if err == nil {
			return key, nil
		}
		problem = cmp.Or(problem, err)
	}
	if problem == nil && strings.HasPrefix(s.protocol, "RTP/SAVP") {
		return nil, errNoCrypto
	}
	return nil, problem
}
