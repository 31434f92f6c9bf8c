package sender

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// headerBytes is what IPv4 and UDP add to a datagram.
	headerBytes = 28
	// credit is how much unused time may be made up for, which evens out late timers.
	credit = 5 * time.Millisecond
	// backlog is the most events, and the most repairs, that can wait.
	backlog = 1024
)

// steering lets an adaptive programme set the rate, and hands it its receiver's
// feedback in the transmission's own goroutine. A nil steering changes nothing.
type steering struct {
	programme programme.Adaptive
	events    chan event
	free      syncengine.Time // when the rate allows the next packet
	repairs   []request       // in the order of sending
}

// event is a reception report, or else a request.
type event struct {
	at       syncengine.Time
	feedback programme.Feedback
	request  request
}

type request struct {
	track    int
	sequence uint16
}

// newSteering returns nil for a plain programme.
func newSteering(p programme.Programme) *steering {
	if adaptive, is := p.(programme.Adaptive); is {
		return &steering{programme: adaptive, events: make(chan event, backlog), repairs: make([]request, 0, backlog)}
	}
	return nil
}

// Requested implements fanout.Observer.
func (s *steering) Requested(track int, sequence uint16) {
	s.post(event{request: request{track, sequence}})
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

// handle queues each repair once, sound ahead of pictures.
func (s *steering) handle(e event, tracks []*media.Track) {
	if e.at != 0 {
		s.programme.Report(e.at, e.feedback)
		return
	}
	if len(s.repairs) == cap(s.repairs) || slices.Contains(s.repairs, e.request) {
		return
	}
	at := len(s.repairs)
	for at > 0 && tracks[e.request.track].Kind == media.Audio && tracks[s.repairs[at-1].track].Kind != media.Audio {
		at--
	}
	s.repairs = slices.Insert(s.repairs, at, e.request)
}

// repair sends the first of the repairs.
func (s *steering) repair(now syncengine.Time, stream *fanout.Stream) {
	r := s.repairs[0]
	s.repairs = slices.Delete(s.repairs, 0, 1)
	if size := stream.Resend(now, r.track, r.sequence); size > 0 {
		s.sent(now, r.track, r.sequence, size, true)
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

// sent charges a packet to the rate.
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
