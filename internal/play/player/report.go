package player

import (
	"cmp"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/internal/play/videoout"
	"github.com/playoutd/playoutd/syncengine"
)

// Report returns a snapshot of the player.
func (p *Player) Report() stats.Report {
	r := stats.Report{Dropouts: []stats.Dropout{}}
	p.ReportInto(&r)
	return r
}

// ReportInto is Report with no allocation: it reuses r's memory.
func (p *Player) ReportInto(r *stats.Report) {
	l := p.lineup
	l.mu.Lock()
	defer l.mu.Unlock()
	now, dropouts, sources := monotime.Now(), r.Dropouts[:0], r.Sources[:0]
	p.report(now, r, l.onAir)
	r.UptimeSeconds, r.Dropouts = now.Sub(p.started).Seconds(), p.dropouts.AppendTo(dropouts, now)
	r.Source, r.Sources = l.slots[0].Name, l.appendSources(sources, now)
	if r.State, r.Reason = l.state(now); l.onAir != nil {
		r.OnAir = l.onAir.Name
	}
	for _, source := range r.Sources {
		if source.State == stats.OnAir && source.Role == "alternative" {
			r.OnAir = source.Name
		}
	}
}

// report gives the formats and measurements of the feed on air, and the counters of all.
func (s *studio) report(now syncengine.Time, r *stats.Report, onAir *feed) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*r = stats.Report{}
	r.Audio.Device.State, r.Video.Device.State = string(syncengine.Absent), string(syncengine.Absent)
	if onAir != nil {
		if onAir.session.Report(now, r); !onAir.primary {
			r.Audio.Network, r.Video.Network = stats.Network{}, stats.Network{}
		}
	}
	r.AddPresented(&s.retired)
	r.Audio.Network.Add(&s.retired.Audio.Network)
	r.Video.Network.Add(&s.retired.Video.Network)
	for _, f := range s.feeds.Load().all {
		if f != onAir {
			var other stats.Report
			f.session.Report(now, &other)
			f.addCounters(r, &other)
		}
	}

	r.Sync.Master = s.checked.engine.Master.String()
	r.Audio.Volume, r.Audio.Muted, r.Audio.OffsetMS = s.levels.volume, s.levels.muted, session.Milliseconds(s.levels.offset)
	if s.sound == nil {
		r.Audio.Device = stats.Device{State: "off"}
	} else {
		s.sound.Report(&r.Audio)
	}
	if s.video == nil {
		r.Video.Device = stats.Device{State: "off"}
	} else {
		s.video.Report(&r.Video)
	}
}

// state says what a slot's source is doing, and what keeps it from playing.
func (s *slot) state(now syncengine.Time) (stats.State, string) {
	state, reason := stats.Waiting, session.NothingYet
	switch {
	case s.Source.Source == nil && s.Problem == nil:
		reason = "no source is set"
	case s.feed != nil:
		d := s.feed.session.Diagnose(now)
		state, reason = d.State, d.Reason
	case s.Problem != nil:
		reason = s.Problem.Error()
	}
	return state, reason
}

// state says what the player is doing, and what keeps its source from playing.
func (l *lineup) state(now syncengine.Time) (stats.State, string) {
	state, reason := l.slots[0].state(now)
	switch {
	case l.onAir != nil && l.onAir.primary && now < l.startAt: // the source is only cued
		state, reason = (&slot{l.onAir.Source, l.onAir}).state(now)
	case l.held != "" && !l.showPattern:
		state, reason = l.held, ""
	case l.onAir == nil || l.onAir.primary:
	case l.onAir.Name == l.pattern.Name:
		state = stats.Pattern
	default:
		state, reason = stats.Fallback, cmp.Or(reason, "the source is back, and plays again once it has been steady")
	}
	return state, reason
}

func (l *lineup) appendSources(list []stats.Source, now syncengine.Time) []stats.Source {
	for i := range l.slots {
		s := &l.slots[i]
		source := stats.Source{Name: s.Name, Role: "fallback", State: stats.Connecting}
		if _, source.Reason = s.state(now); i == 0 {
			source.Role = "source"
		}
		switch flowing := l.switcher.Sources[i].Flowing; {
		case s.feed == nil && s.Problem == nil:
			source.State, source.Reason = stats.Cold, ""
		case s.Problem != nil || l.switcher.Down(now, i):
			source.State = stats.Down
		case s.feed == l.onAir && (flowing || source.Reason == ""):
			source.State = stats.OnAir
		case flowing:
			source.State = stats.Warm
		}
		list = s.appendPaths(list, source)
	}
	return list
}

// appendPaths lists a source, with its alternatives if it has any. The path in use has the source's state.
func (s *slot) appendPaths(list []stats.Source, source stats.Source) []stats.Source {
	first := len(list)
	if s.Paths != nil {
		list = s.Paths(list)
	}
	if len(list) == first {
		return append(list, source)
	}
	list[first].Role = source.Role
	for i := first; i < len(list); i++ {
		if list[i].State == stats.OnAir {
			list[i].State, list[i].Reason = source.State, source.Reason
		}
	}
	return list
}

// notice is what the slate says.
func (p *Player) notice(now syncengine.Time) videoout.Notice {
	l := p.lineup
	l.mu.Lock()
	defer l.mu.Unlock()
	_, reason := l.state(now)
	return videoout.Notice{Source: l.slots[0].Name, Reason: reason, HasPicture: l.onAir != nil && l.onAir.session.Diagnose(now).KeepPicture}
}
