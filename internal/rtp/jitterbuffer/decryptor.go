package jitterbuffer

import (
	"errors"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
)

var (
	errNoKey       = errors.New("the stream is encrypted with SRTP; give the sender's --key, or its SDP with the a=crypto line")
	errWrongKey    = errors.New("SRTP authentication failed; check that both ends use the same --key")
	errWrongCrypto = errors.New("SRTP authentication failed; check that the SDP's a=crypto line has the sender's current key")
)

// decryptor takes SRTP off what arrives, and watches for a source whose key we lack.
type decryptor struct {
	*common
	cipher   srtp.Cipher    // passes everything through if there is no key
	detector *srtp.Detector // nil if there is one
	failure  error

	// The latest run of refused packets.
	ssrc      uint32
	sequence  uint16
	run       int
	refusedAt syncengine.Time

	plain []byte
}

func newDecryptor(c *common, key srtp.Key) *decryptor {
	switch {
	case c.track.Crypto != nil:
		return &decryptor{common: c, cipher: srtp.NewSDES(c.track.Crypto), failure: errWrongCrypto, plain: packetBuffer()}
	case key.IsZero():
		return &decryptor{common: c, cipher: srtp.New(key), failure: errNoKey, detector: srtp.NewDetector(c.track)}
	}
	return &decryptor{common: c, cipher: srtp.New(key), failure: errWrongKey, plain: packetBuffer()}
}

// protecting wraps the way back to the sender in SRTCP.
func (d *decryptor) protecting(send func([]byte)) func([]byte) {
	if send == nil || d.detector != nil {
		return send
	}
	buffer := make([]byte, feedbackBytes)
	return func(compound []byte) {
		if protected, ok := d.cipher.ProtectRTCP(buffer, compound); ok {
			send(protected)
		}
	}
}

// openRTP returns a packet in the clear, or false. p is its header.
func (d *decryptor) openRTP(p *packet.RTP, datagram []byte) ([]byte, bool) {
	if plain, ok := d.cipher.UnprotectRTP(d.plain, datagram); ok && (d.detector == nil || !d.detector.Protected(p, datagram)) {
		d.run = 0
		return plain, true
	}
	if p.SSRC != d.ssrc {
		d.run = 0
	} else if p.Sequence == d.sequence+1 {
		d.run = min(d.run+1, rejectedRun)
	}
	d.ssrc, d.sequence, d.refusedAt = p.SSRC, p.Sequence, d.now
	return nil, false
}

// openRTCP does the same for RTCP. What it refuses comes back empty.
func (d *decryptor) openRTCP(datagram []byte) []byte {
	if len(datagram) > media.MaxPacketBytes || d.detector != nil && d.detector.ProtectedRTCP(datagram) {
		return nil
	}
	plain, _ := d.cipher.UnprotectRTCP(d.plain, datagram)
	return plain
}

func (d *decryptor) problem() error {
	if d.run < rejectedRun || d.now.Sub(d.refusedAt) > problemMemory {
		return nil
	}
	return d.failure
}
