package srtp

import (
	"encoding/binary"

	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// Detector recognises protected RTP without the key, so that ciphertext is not
// played as noise: it repeats the MKI of its sender's SRTCP. The zero value is ready.
type Detector struct {
	latest name
	known  bool
}

// RTCP takes a datagram that could not be read as plain RTCP.
func (d *Detector) RTCP(datagram []byte) {
	const trailer, encrypted = rtcpIndexBytes + mkiBytes + rtcpTagBytes, 0x80
	if !packet.IsRTCP(datagram) || len(datagram) < rtcpHeaderBytes+trailer {
		return
	}
	if end := datagram[len(datagram)-trailer:]; end[0]&encrypted != 0 {
		d.latest, d.known = nameOf(binary.BigEndian.Uint32(datagram[4:]), end[rtcpIndexBytes:]), true
	}
}

// Protected reports whether an RTP datagram from an SSRC is under a key.
func (d *Detector) Protected(ssrc uint32, datagram []byte) bool {
	return d.known && len(datagram) > Overhead && nameOf(ssrc, datagram[len(datagram)-Overhead:]) == d.latest
}
