package sender

import (
	"time"

	"github.com/playoutd/playoutd/internal/programme"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// headerBytes is what IPv4 and UDP add to a datagram.
	headerBytes = 28
	// credit is how much unused time may be made up for, which evens out late timers.
	credit = 5 * time.Millisecond
)

// steering lets an adaptive programme set the rate, and hands it its receiver's
// feedback in the transmission's own goroutine. A nil steering changes nothing.
type steering struct {
	programme programme.Adaptive
	events    chan event
	free      syncengine.Time // when the rate allows the next packet
}

// event is a reception report, or else a resend.
type event struct {
	at       syncengine.Time
	feedback programme.Feedback
	resent   int // bytes
	sequence uint16
}

// newSteering returns nil for a plain programme.
func newSteering(p programme.Programme) *steering {
	if adaptive, is := p.(programme.Adaptive); is {
		return &steering{programme: adaptive, events: make(chan event, 1024)}
	}
	return nil
}

// Resent implements fanout.Observer.
func (s *steering) Resent(now syncengine.Time, track int, sequence uint16, size int) {
	s.post(event{at: now, feedback: programme.Feedback{Track: track}, resent: size, sequence: sequence})
}

// Reported implements fanout.Observer.
func (s *steering) Reported(now syncengine.Time, feedback programme.Feedback) {
	s.post(event{at: now, feedback: feedback})
}

func (s *steering) post(e event) {
	select {
	case s.events <- e:
	default: // only a flood of feedback fills it
	}
}

func (s *steering) handle(e event) {
	if e.resent > 0 {
		s.sent(e.at, e.feedback.Track, e.sequence, e.resent, true)
	} else {
		s.programme.Report(e.at, e.feedback)
	}
}

// schedule returns when a packet that is planned for a time may leave.
func (s *steering) schedule(planned syncengine.Time) syncengine.Time {
	if s == nil {
		return planned
	}
	_, lead := s.programme.Pace()
	return max(planned.Add(-min(max(lead, 0), programme.MaxLead)), s.free)
}

// sent charges a packet to the rate. A resend leaves at once, and what follows waits for it.
func (s *steering) sent(now syncengine.Time, track int, sequence uint16, size int, repair bool) {
	if s == nil {
		return
	}
	size += headerBytes
	if rate, _ := s.programme.Pace(); rate > 0 {
		s.free = max(s.free, now.Add(-credit)).Add(time.Duration(float64(8*size) / rate * float64(time.Second)))
	}
	s.programme.Sent(now, track, sequence, size, repair)
}
