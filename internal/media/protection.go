package media

import "github.com/playoutd/playoutd/internal/media/stats"

// Redundancy tells of a source's repair by FEC or a second path. Such a source delivers
// a replacement with the arrival time of the lost packet, so that it does not read as jitter.
type Redundancy interface {
	// Redundancy never blocks for long, allocates or calls the sink.
	Redundancy(track int) stats.Redundancy
}

// Crypto is the SRTP master key that an SDP gives a track (RFC 4568).
type Crypto struct {
	Suite string // such as AES_CM_128_HMAC_SHA1_80
	MKI   []byte // empty if packets carry none
	// KeyAndSalt is a function so that no dump, log or JSON can show the secret.
	KeyAndSalt func() []byte `json:"-"`
}
