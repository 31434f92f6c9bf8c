package player

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// handOver is the silence after which another track may carry a medium.
const handOver = 500 * time.Millisecond

// feed is one source's way into the player: the media.Sink that it writes to.
// All its state is under the player's lock.
type feed struct {
	player  *Player
	source  media.Source
	name    string
	state   stats.State // the player's, while this feed plays
	retries bool

	description media.Description
	tracks      []*track  // by index; nil where skipped or not wanted
	carriers    [2]*track // of each medium
	clocks      syncengine.Clocks
	trouble     error
	heard       syncengine.Time // zero until the first packet
	gone        bool
	sockets     media.Sockets // nil unless the source offers them
}

func (p *Player) newFeed(source media.Source, name string, state stats.State) *feed {
	return &feed{player: p, source: source, name: name, state: state, retries: p.options.Unattended || p.options.Fallback != nil}
}

func (f *feed) isOn() bool { return f.player.sources.on() == f }

// Describe implements media.Sink.
func (f *feed) Describe(d media.Description) {
	p := f.player
	p.mu.Lock()
	old := f.tracks
	p.mu.Unlock()

	// A track that is described again keeps its receiver and its place in the schedule.
	tracks := make([]*track, len(d.Tracks))
	for i, info := range d.Tracks {
		if at := slices.IndexFunc(old, func(t *track) bool { return t != nil && t.info == info }); at >= 0 {
			tracks[i] = old[at]
		} else if info.Skipped == "" && p.wants(info.Kind) {
			var err error
			if tracks[i], err = newTrack(f, info, d.Uplink != nil); err != nil {
				p.log.Warn("skipping a track", "track", i+1, "reason", err)
			}
			p.warmUp(info)
		}
	}
	p.settled.Do(realtime.ReleaseStartUp)

	p.mu.Lock()
	defer p.mu.Unlock()
	if f.gone {
		return
	}
	for i, t := range tracks {
		if t != nil {
			t.index = i
		}
	}
	f.replaceTracks(tracks)
	f.description, f.trouble = d, nil
	if f.isOn() && f.carriers == [2]*track{} {
		f.takeOver()
	}
}

// replaceTracks keeps the counts of the tracks that go.
func (f *feed) replaceTracks(tracks []*track) {
	for _, t := range f.tracks {
		if t != nil && f.state == stats.Playing && !slices.Contains(tracks, t) {
			t.addCounts(&f.player.sources.retired[t.medium])
		}
	}
	for m, t := range f.carriers {
		if !slices.Contains(tracks, t) {
			f.carriers[m] = nil
		}
	}
	f.tracks = tracks
}

// wants says whether a kind of track has an output. With no output at all, a
// player still receives and repairs everything, without decoding it.
func (p *Player) wants(kind media.Kind) bool {
	switch kind {
	case media.Audio:
		return p.sound.enabled || !p.video.enabled
	case media.Video:
		return p.video.enabled || !p.sound.enabled
	}
	return kind == media.Multiplex
}

// takeOver gives the engine to this feed, expecting the first track of each medium.
func (f *feed) takeOver() {
	f.carriers, f.clocks = [2]*track{}, syncengine.Clocks{}
	for _, t := range f.tracks {
		for m := syncengine.Audio; t != nil && m <= syncengine.Video; m++ {
			if f.carriers[m] == nil && t.carries(m) && (t.info.Kind != media.Multiplex || f.carriers[1-m] == nil || f.carriers[1-m] == t) {
				f.carriers[m] = t
			}
		}
	}
	f.openEngine()
}

func (f *feed) carriedClocks() (clocks syncengine.Clocks) {
	if t := f.carriers[syncengine.Audio]; t != nil {
		clocks.Audio, clocks.Shared = t.info.ClockRate, t.info.Kind == media.Multiplex
	}
	if t := f.carriers[syncengine.Video]; t != nil {
		clocks.Video = t.info.ClockRate
	}
	return clocks
}

func (f *feed) openEngine() {
	f.clocks = f.carriedClocks()
	f.player.reopen(f.clocks)
	for m, t := range f.carriers {
		if t == nil {
			continue
		}
		if start, known := f.description.Starts[t.index]; known && t.heard == 0 {
			f.player.engine.StartsAt(syncengine.Medium(m), start)
		}
	}
}

// claim says whether t's packet is played. Of several tracks of one medium, the
// one that arrives is; of several that arrive, the first listed.
func (f *feed) claim(t *track, now syncengine.Time) bool {
	if !f.isOn() {
		return false
	}
	if f.carriers[t.medium] == t {
		return true
	}
	for m, rival := range f.carriers {
		if rival != nil && t.carries(syncengine.Medium(m)) && rival.index < t.index && now.Sub(max(rival.heard, t.heardSince)) < handOver && (rival.heard != 0 || rival.info.RTP != t.info.RTP) {
			return false
		}
	}
	for m, rival := range f.carriers {
		if t.carries(syncengine.Medium(m)) {
			f.carriers[m] = t
		} else if rival != nil && rival.info.Kind == media.Multiplex {
			f.carriers[m] = nil
		}
	}
	if f.carriedClocks() != f.clocks {
		f.openEngine()
	} else {
		f.player.engine.Restart(t.medium)
	}
	return true
}

// RTP implements media.Sink.
func (f *feed) RTP(index int, datagram []byte, arrived syncengine.Time) {
	f.player.mu.Lock()
	defer f.player.mu.Unlock()
	if t := f.track(index); t != nil {
		t.stream.RTP(datagram, arrived)
		t.stream.Tick(arrived)
	}
}

// RTCP implements media.Sink.
func (f *feed) RTCP(index int, datagram []byte, arrived syncengine.Time) {
	f.player.mu.Lock()
	defer f.player.mu.Unlock()
	if t := f.track(index); t != nil {
		t.stream.RTCP(datagram, arrived)
	}
}

// Trouble implements media.Sink.
func (f *feed) Trouble(err error) {
	f.player.mu.Lock()
	defer f.player.mu.Unlock()
	f.trouble = err
}

// Visits implements media.Visitor.
func (f *feed) Visits(sockets media.Sockets) {
	f.player.mu.Lock()
	defer f.player.mu.Unlock()
	f.sockets = sockets
}

// visited says whether the pump reads the sockets. That saves a wake-up for each
// packet, but would find a loss up to a tick later, so it is not for streams that can be repaired.
func (f *feed) visited() bool {
	return f.sockets != nil && !slices.ContainsFunc(f.tracks, func(t *track) bool { return t != nil && t.stream.Asks() })
}

func (f *feed) track(index int) *track {
	if index < 0 || index >= len(f.tracks) {
		return nil
	}
	return f.tracks[index]
}

func (f *feed) tick(now syncengine.Time) syncengine.Time {
	next := syncengine.Never
	for _, t := range f.tracks {
		if t != nil {
			next = min(next, t.stream.Tick(now))
			t.watchMultiplex(now)
			t.watchKey()
		}
	}
	return next
}

// advise passes between the engine and the receivers what each needs of the other.
func (f *feed) advise(now syncengine.Time) {
	engine := f.player.engine
	shift, wanted := engine.Reschedule()
	asked := false
	for m, t := range f.carriers {
		if t == nil {
			continue
		}
		engine.SetRepairTime(syncengine.Medium(m), t.stream.RepairTime())
		if wanted && !asked {
			asked = t.stream.Reschedule(shift, now)
		}
	}
	if wanted && !asked {
		engine.Refused(now, shift)
	}
	if t := f.carriers[syncengine.Video]; t != nil && f.player.video.wantsKeyframe(now) {
		t.stream.RequestKeyframe(now)
	}
}

// retire shuts a feed out, whatever its source still sends.
func (f *feed) retire() {
	f.replaceTracks(nil)
	f.gone = true
}
