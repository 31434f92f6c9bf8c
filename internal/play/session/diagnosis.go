package session

import (
	"errors"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// Diagnosis says whether a source is being presented, and if not, where its data stops.
// Off air, it is enough that the data is decoded.
type Diagnosis struct {
	State stats.State // waiting, playing or no-signal
	// Reason is the source's own trouble, or else that of the medium that stops first.
	Reason string
	Media  [2]stats.Flow
	// KeepPicture says that the last picture should stay up, as it is current or more are on their way.
	KeepPicture bool
}

// Diagnose returns the session's diagnosis. It allocates only when the reason changes.
func (s *Session) Diagnose(now syncengine.Time) Diagnosis {
	s.enter(now)
	defer s.mu.Unlock()
	return s.diagnose()
}

func (s *Session) diagnose() (d Diagnosis) {
	if s.closed {
		return s.last
	}
	first, firstStop, furthest := syncengine.Video, nowhere, socket
	for m := syncengine.Video; m >= syncengine.Audio; m-- {
		var stop stage
		if d.Media[m], stop = s.follow(m); !d.Media[m].Expected {
			continue
		}
		furthest = max(furthest, stop)
		if stop != nowhere && (firstStop == nowhere || d.Media[first].Reason == stats.Starting || stop < firstStop && d.Media[m].Reason != stats.Starting) {
			first, firstStop = m, stop
		}
	}
	in, audio, video := s.Input, &d.Media[syncengine.Audio], &d.Media[syncengine.Video]
	d.Reason = d.Media[first].Reason
	if d.Reason != "" && d.Reason != stats.Starting && audio.Expected && video.Expected && audio.Reason != video.Reason {
		d.Reason = s.label.of(first, d.Reason)
	}

	plays, played := furthest >= presented, s.flows[syncengine.Audio].stages[decoded].at+s.flows[syncengine.Video].stages[decoded].at != 0
	if !audio.Expected && !video.Expected { // it is only received, or its tracks are yet to be found
		played = in.heard != 0
		if plays = played && s.now.Sub(in.heard) < stoppedAfter; !plays {
			d.Reason = in.unheard()
		}
		if in.turnedOff() {
			d.Reason = turnedOff
		}
	}
	switch {
	case plays:
		d.State = stats.Playing
	case played:
		d.State = stats.NoSignal
	default:
		d.State = stats.Waiting
	}
	if s.trouble != nil {
		d.Reason = s.trouble.Error()
	}
	held := video.StoppedAt == stats.Decoded && errors.Is(s.flows[syncengine.Video].stages[decoded].fault, errHeld)
	d.KeepPicture = video.Expected && (video.StoppedAt == "" || video.Reason == stats.Starting) || held
	return d
}

// unheard is the reason of a source that has no expected medium, and gives no packets.
func (in *Input) unheard() string {
	for m := syncengine.Video; m >= syncengine.Audio; m-- {
		if f := &in.flows[m]; f.flows(socket, in.now) && !f.young(socket, in.now, startingFor) {
			return in.explain(m, packets)
		}
	}
	return in.silence()
}

// turnedOff says, of a source that has no expected medium, that it has one whose output is off while the other is on.
func (in *Input) turnedOff() bool {
	sound := in.config.Samples != nil
	return sound != in.config.Video && slices.ContainsFunc(in.description.Tracks, func(info *media.Track) bool {
		return holds(info, syncengine.Audio) || holds(info, syncengine.Video)
	})
}

// follow finds where a medium stops, and why.
func (s *Session) follow(m syncengine.Medium) (stats.Flow, stage) {
	in, f := s.Input, &s.flows[m]
	expected, unplayable := in.expects(m)
	last := decoded
	if s.onAir() {
		last = presented
	}
	stop := f.stop(s.now, last)
	switch {
	case !expected || stop == nowhere || s.rests(m, stop, last):
		return stats.Flow{Expected: expected}, nowhere
	case unplayable != "":
		return stats.Flow{Expected: true, StoppedAt: stats.Decoded, Reason: unplayable}, decoded
	case stop == decoded && m == syncengine.Video && len(s.Pictures.frames)+s.Pictures.taken >= FrameSlots:
		stop = presented // the decoder waits for the screen
	}
	flow := stats.Flow{Expected: true, StoppedAt: stats.Stages[stop], Reason: stats.Starting}
	if !s.starting(m, stop) {
		flow.Reason = in.explain(m, stop)
	}
	return flow, stop
}

// rests says that a source which is not RTP has nothing of a medium that is due:
// a still picture is up, or one track is shorter than the other.
func (s *Session) rests(m syncengine.Medium, stop, last stage) bool {
	in, f := s.Input, &s.flows[m]
	if !in.description.AccessUnits || stop == socket || last == presented && !in.hasDevice(m) {
		return false
	}
	still := s.flows[syncengine.Video].stages[last].at != 0 && in.showsStill() && s.Pictures.upToDate()
	if m == syncengine.Video && still {
		return true
	}
	usedUp := stop == accessUnits && f.stages[last].at != 0 && f.stages[decoded].at >= f.stages[accessUnits].at
	return (usedUp || s.starting(m, stop)) && (s.flows[1-m].flows(last, s.now) || m == syncengine.Audio && still)
}

// starting says that a stage has not yet had time to pass its first data on.
func (s *Session) starting(m syncengine.Medium, stop stage) bool {
	f := &s.flows[m]
	switch {
	case f.stages[stop].fault != nil:
		return false
	case stop == socket:
		return s.flows[1-m].young(socket, s.now, startingFor)
	case stop == presented:
		return f.young(decoded, s.now, startingFor+s.engine.Target())
	}
	return f.young(stop-1, s.now, startingFor)
}

// label keeps a reason with its medium's name before it.
type label struct {
	medium       syncengine.Medium
	reason, text string
}

func (l *label) of(m syncengine.Medium, reason string) string {
	if m != l.medium || reason != l.reason {
		*l = label{m, reason, m.String() + ": " + reason}
	}
	return l.text
}
