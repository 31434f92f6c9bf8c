package session

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// expectFirstTracks starts a stream whose carriers are the first track of each medium.
func (in *Input) expectFirstTracks() {
	for _, t := range in.tracks {
		for m := syncengine.Audio; t != nil && m <= syncengine.Video; m++ {
			if in.carriers[m] == nil && t.carries(m) && (t.info.Kind != media.Multiplex || in.carriers[1-m] == nil || in.carriers[1-m] == t) {
				in.carriers[m] = t
			}
		}
	}
	in.openStream()
}

func (in *Input) carriedClocks() (clocks syncengine.Clocks) {
	if in.description.AccessUnits {
		return syncengine.Clocks{Audio: media.UnitClockRate, Video: media.UnitClockRate, Shared: true}
	}
	if t := in.carriers[syncengine.Audio]; t != nil {
		clocks.Audio, clocks.Shared = t.info.ClockRate, t.info.Kind == media.Multiplex
	}
	if t := in.carriers[syncengine.Video]; t != nil {
		clocks.Video = t.info.ClockRate
	}
	return clocks
}

// openStream starts a new timeline, and throws away what is left of the last.
func (in *Input) openStream() {
	in.clocks = in.carriedClocks()
	in.engine.Open(in.clocks)
	in.sound.reset()
	in.admission.reset()
	for m, t := range in.carriers {
		if t == nil {
			continue
		}
		if start, known := in.description.Starts[t.index]; known && t.heard == 0 {
			in.engine.StartsAt(syncengine.Medium(m), start)
		}
	}
}

// claim says whether t's packet is played. Of several tracks of one medium, the
// one that arrives is; of several that arrive, the first listed.
func (in *Input) claim(t *track, now syncengine.Time) bool {
	if in.carriers[t.medium] == t {
		return true
	}
	for m, rival := range in.carriers {
		if rival != nil && t.carries(syncengine.Medium(m)) && rival.index < t.index && now.Sub(max(rival.heard, t.heardSince)) < handOver && (rival.heard != 0 || rival.info.RTP != t.info.RTP) {
			return false
		}
	}
	for m, rival := range in.carriers {
		if t.carries(syncengine.Medium(m)) {
			in.carriers[m] = t
		} else if rival != nil && rival.info.Kind == media.Multiplex {
			in.carriers[m] = nil
		}
	}
	if in.carriedClocks() != in.clocks {
		in.openStream()
	} else {
		in.engine.Restart(t.medium)
	}
	return true
}
