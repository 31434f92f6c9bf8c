package session

import (
	"cmp"
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// stage is an index into stats.Stages.
type stage int

const (
	socket stage = iota
	packets
	accessUnits
	decoded
	presented
	nowhere // where a medium that is being presented stops
)

const (
	// A stage has stopped once nothing has got through it for this long.
	stoppedAfter = 2 * time.Second
	// A medium whose units come slowly but regularly gets longer, up to this.
	slowestPace = 15 * time.Second
	// A stage is only starting for this long after the one before it has.
	startingFor = time.Second
	// A warm session takes this long at most to be presented once it is on air.
	switchTime = 300 * time.Millisecond
)

// flow follows one medium through its stages.
type flow struct {
	stages [len(stats.Stages)]struct {
		since, at syncengine.Time  // of the first and the latest data in an unbroken run
		gaps      [2]time.Duration // before the latest, and before that
		fault     error            // the latest, since data last got through
	}
	switchedAt syncengine.Time
}

// pass notes that data has got through a stage.
func (f *flow) pass(s stage, now syncengine.Time) {
	passed := &f.stages[s]
	gap := now.Sub(passed.at)
	if passed.at == 0 || gap > stoppedAfter && gap > f.patience() {
		passed.since = now
	}
	if passed.at != 0 {
		passed.gaps = [2]time.Duration{gap, passed.gaps[0]}
	}
	passed.at, passed.fault = max(passed.at, now), nil
}

// fail notes why data has not. It is given only if the stage stops.
func (f *flow) fail(s stage, fault error) { f.stages[s].fault = fault }

// suspect is fail, but keeps a fault that is known already.
func (f *flow) suspect(s stage, fault error) { f.stages[s].fault = cmp.Or(f.stages[s].fault, fault) }

// withdraw forgets a fault that no longer holds.
func (f *flow) withdraw(s stage, fault error) {
	if held := f.stages[s].fault; held != nil && errors.Is(held, fault) {
		f.stages[s].fault = nil
	}
}

func (f *flow) goOnAir(at syncengine.Time) {
	if f.stages[decoded].at != 0 {
		f.switchedAt = at
	}
}

func (f *flow) patience() time.Duration {
	units, frames := &f.stages[accessUnits].gaps, &f.stages[decoded].gaps // a tile may decode only keyframes
	pace := max(min(units[0], units[1]), min(frames[0], frames[1]))
	return min(max(stoppedAfter, pace*3/2), slowestPace)
}

func (f *flow) flows(s stage, now syncengine.Time) bool {
	at := f.stages[s].at
	return at != 0 && now.Sub(at) < f.patience()
}

// stop returns the first stage that has stopped, unless data gets through the last.
func (f *flow) stop(now syncengine.Time, last stage) stage {
	if f.flows(last, now) || f.switchedAt != 0 && now.Sub(f.switchedAt) < switchTime && f.flows(decoded, now) {
		return nowhere
	}
	s := socket
	for f.flows(s, now) {
		s++
	}
	return s
}

// young says that data began to get through a stage less than so long ago.
func (f *flow) young(s stage, now syncengine.Time, age time.Duration) bool {
	return f.flows(s, now) && now.Sub(f.stages[s].since) < age
}

// motion tells moving pictures from stills.
type motion struct {
	track     *media.Track
	timestamp uint32
	moving    bool
}

func (m *motion) observe(u *media.AccessUnit) {
	step := int32(u.Timestamp - m.timestamp)
	*m = motion{u.Track, u.Timestamp, u.Track == m.track && max(step, -step) < media.UnitClockRate}
}

// showsStill says that a source which is not RTP is at a still picture, so no more are due.
func (in *Input) showsStill() bool {
	f := &in.flows[syncengine.Video]
	keptUp := f.stages[decoded].at >= f.stages[accessUnits].at || f.young(accessUnits, in.now, startingFor) || in.admission.decoding.busy()
	return in.description.AccessUnits && in.trouble == nil && !in.motion.moving && f.flows(socket, in.now) && f.stages[decoded].at != 0 && keptUp
}
