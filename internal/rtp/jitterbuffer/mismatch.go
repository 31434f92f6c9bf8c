package jitterbuffer

import (
	"errors"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// So many rejected packets in a row are a sender, and not junk.
	rejectedRun = 8
	// A problem is reported for this long after its last packet.
	problemMemory = 2 * time.Second
	// notRTP stands for the payload type of a datagram that has none.
	notRTP = -1
)

var errNotRTP = errors.New("datagrams arrive, but they are not RTP; check the sender's protocol and port")

// mismatch watches for a stream that is not the one that the track describes.
type mismatch struct {
	payloadType, run       int
	rejectedAt, acceptedAt syncengine.Time

	err     error
	errType int // the payload type that err names
}

func (m *mismatch) accepted(at syncengine.Time) { m.run, m.acceptedAt = 0, at }

// note counts a rejected datagram. The commonest payload type prevails over junk.
func (m *mismatch) note(payloadType int, at syncengine.Time) {
	switch {
	case m.run == 0 || at.Sub(m.rejectedAt) > problemMemory:
		m.payloadType, m.run, m.rejectedAt = payloadType, 1, at
	case payloadType == m.payloadType:
		m.run, m.rejectedAt = min(m.run+1, 2*rejectedRun), at
	default:
		m.run--
	}
}

func (m *mismatch) problem(track *media.Track, now syncengine.Time) error {
	switch {
	case m.run < rejectedRun || now.Sub(m.rejectedAt) > problemMemory || m.acceptedAt != 0 && now.Sub(m.acceptedAt) < time.Second:
		return nil
	case m.payloadType == notRTP:
		return errNotRTP
	case m.err == nil || m.errType != m.payloadType:
		m.errType = m.payloadType
		m.err = fmt.Errorf("packets arrive with payload type %d, but the SDP lists %d; use the sender's current SDP", m.payloadType, track.PayloadType)
	}
	return m.err
}
