package session

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/redact"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// handOver is the silence after which another track may carry a medium.
const handOver = 500 * time.Millisecond

// Input is a source's way into a session. It implements media.Player.
type Input struct {
	*core
	sound     *Sound
	admission admission
	seed      atomic.Uint64

	description media.Description
	skipped     []string  // why tracks do not play
	unplayable  [2]string // the same, for the first such track of each medium
	tracks      []*track  // by index; nil where skipped or not wanted
	carriers    [2]*track // of each medium
	clocks      syncengine.Clocks
	motion      motion
	heard       syncengine.Time  // zero until the first packet
	retired     [2]stats.Network // counts of tracks that are gone, by medium
}

// Describe implements media.Sink. It takes the tracks' memory outside the lock.
func (in *Input) Describe(d media.Description) {
	in.mu.Lock()
	old := in.tracks
	in.mu.Unlock()

	// A track that is described again keeps its jitter buffer and its place in the schedule.
	tracks, skipped := make([]*track, len(d.Tracks)), []string(nil)
	var unplayable [2]string
	for i, info := range d.Tracks {
		reason := info.Skipped
		if at := slices.IndexFunc(old, func(t *track) bool { return t != nil && t.info == info }); at >= 0 {
			tracks[i] = old[at]
		} else if reason == "" && in.wants(info.Kind) && !d.AccessUnits {
			var err error
			if tracks[i], err = newTrack(in, info, d.Uplink != nil); err != nil {
				reason = err.Error()
			}
		}
		if reason != "" {
			skipped = append(skipped, fmt.Sprintf("track %d (%s): %s", i+1, info.Kind, reason))
			for m := syncengine.Audio; m <= syncengine.Video; m++ {
				if holds(info, m) && reason != media.TurnedOff {
					unplayable[m] = cmp.Or(unplayable[m], reason)
				}
			}
		}
	}

	in.mu.Lock()
	defer in.mu.Unlock()
	if in.closed {
		return
	}
	for i, t := range tracks {
		if t != nil {
			t.index = i
		}
	}
	in.replaceTracks(tracks)
	in.description, in.skipped, in.unplayable, in.trouble = d, skipped, unplayable, nil
	for m := range in.flows {
		if d.Continues { // the next file may bring a medium that the last lacked
			in.flows[m].stages[packets].since = in.now
		}
	}
	if in.carriers == [2]*track{} && !d.Continues {
		in.expectFirstTracks()
	}
}

// replaceTracks keeps the counts of the tracks that go.
func (in *Input) replaceTracks(tracks []*track) {
	for _, t := range in.tracks {
		if t != nil && !slices.Contains(tracks, t) {
			counts := t.counts()
			in.retired[t.medium].Add(&counts)
		}
	}
	for m, t := range in.carriers {
		if !slices.Contains(tracks, t) {
			in.carriers[m] = nil
		}
	}
	in.tracks = tracks
}

// wants says whether a kind of track has an output, or no kind has.
func (in *Input) wants(kind media.Kind) bool {
	sound, video := in.config.Samples != nil, in.config.Video
	switch kind {
	case media.Audio:
		return sound || !video
	case media.Video:
		return video || !sound
	}
	return kind == media.Multiplex
}

// RTP implements media.Sink.
func (in *Input) RTP(index int, datagram []byte, arrived syncengine.Time) {
	in.enter(arrived)
	defer in.mu.Unlock()
	if t := in.track(index); t != nil {
		t.pass(socket, arrived)
		t.stream.RTP(datagram, arrived)
		t.stream.Tick(arrived)
	}
}

// RTCP implements media.Sink.
func (in *Input) RTCP(index int, datagram []byte, arrived syncengine.Time) {
	in.enter(arrived)
	defer in.mu.Unlock()
	if t := in.track(index); t != nil {
		t.stream.RTCP(datagram, arrived)
	}
}

// SourceClock implements media.Player.
func (in *Input) SourceClock(timestamp uint32, at syncengine.Time) {
	in.enter(at)
	defer in.mu.Unlock()
	in.heard = max(in.heard, at)
	for m := range in.flows {
		in.flows[m].pass(socket, at)
		in.flows[m].pass(packets, at)
	}
	in.engine.Clock(syncengine.Video, timestamp, at)
}

// AccessUnit implements media.Player.
func (in *Input) AccessUnit(u *media.AccessUnit, arrived syncengine.Time) {
	in.enter(arrived)
	defer in.mu.Unlock()
	if !in.closed && len(u.Data) <= media.MaxFrameBytes {
		in.take(u, syncengine.Arrival{Timestamp: u.Timestamp, First: arrived, Last: arrived, AfterLoss: u.AfterLoss || u.Damaged})
	}
}

// Trouble implements media.Sink.
func (in *Input) Trouble(err error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.trouble = redact.Error(err)
}

// Finish says that the source has ended, so nothing is held back any longer.
func (in *Input) Finish() {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, t := range in.tracks {
		if t != nil && !in.closed {
			t.flush()
		}
	}
	in.admission.decoding.finish()
}

// Repairable says whether any track asks for lost packets.
func (in *Input) Repairable() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.ContainsFunc(in.tracks, func(t *track) bool { return t != nil && t.stream.Asks() })
}

func (in *Input) track(index int) *track {
	if in.closed || index < 0 || index >= len(in.tracks) {
		return nil
	}
	return in.tracks[index]
}

// take passes an access unit on to its medium.
func (in *Input) take(u *media.AccessUnit, a syncengine.Arrival) {
	switch {
	case !in.wants(u.Track.Kind):
	case u.Track.Kind == media.Audio:
		in.flows[syncengine.Audio].pass(accessUnits, in.now)
		in.sound.take(u, a)
	case u.Track.Kind == media.Video:
		in.flows[syncengine.Video].pass(accessUnits, in.now)
		in.motion.observe(u)
		carrier := in.carriers[syncengine.Video]
		in.admission.take(u, a, carrier != nil && carrier.stream.OffersKeyframes())
	}
}

// tick runs the jitter buffers' timers, and returns when they next need it.
func (in *Input) tick() syncengine.Time {
	next := syncengine.Never
	for _, t := range in.tracks {
		if t != nil {
			next = min(next, t.stream.Tick(in.now))
			t.watchMultiplex(in.now)
		}
	}
	in.advise()
	return next
}

// advise passes between the engine and the jitter buffers what each needs of the other.
func (in *Input) advise() {
	shift, wanted := in.engine.Reschedule()
	asked := false
	for m, t := range in.carriers {
		if t == nil {
			continue
		}
		in.engine.SetRepairTime(syncengine.Medium(m), t.stream.RepairTime())
		if wanted && !asked {
			asked = t.stream.Reschedule(shift, in.now)
		}
	}
	if wanted && !asked {
		in.engine.Refused(in.now, shift)
	}
	if t := in.carriers[syncengine.Video]; t != nil && in.admission.wantsKeyframe() {
		t.stream.RequestKeyframe(in.now)
	}
}
