package player

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/audioout"
	"github.com/playoutd/playoutd/internal/play/decoder"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/internal/play/videoout"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/syncengine"
)

// crossFade is the length of the sound's fade at a switch.
const crossFade = 5 * time.Millisecond

// studio holds the outputs and the open feeds, and switches between those. What
// is opened and put on air is for its callers to choose.
type studio struct {
	options  Options
	checked  checkedSettings
	sound    *audioout.Output // nil if there is none
	video    *videoout.Output // nil if there is none
	dropouts *session.Dropouts
	fail     context.CancelCauseFunc // ends Run with an error that only the user can mend
	settled  sync.Once               // the first stream's libraries are loaded
	closing  sync.WaitGroup

	feeds atomic.Pointer[feeds] // replaced under mu

	// What an interrupt does to the programme. They are under the lineup's lock.
	programmeGain float32
	covered       bool

	mu      sync.Mutex
	levels  levels
	retired stats.Report // the counters of feeds that are closed
}

// feeds lists the open feeds. It never changes.
type feeds struct {
	all      []*feed
	sessions []*session.Session
}

func (s *studio) setFeeds(all []*feed) {
	open := &feeds{all: all}
	for _, f := range all {
		open.sessions = append(open.sessions, f.session)
	}
	s.feeds.Store(open)
}

// open starts a source and its session, off air.
func (s *studio) open(ctx context.Context, source Source, options feedOptions) *feed {
	s.mu.Lock()
	defer s.mu.Unlock()
	settings := &s.options.Settings
	config := session.Config{
		Engine: s.checked.engine, Repair: s.checked.policy, Damaged: settings.Damaged, Key: settings.Key, Seed: rand.Uint64(), Dropouts: s.dropouts,
		Choice: depacketize.Options{Programme: settings.Programme, AudioTrack: settings.AudioTrack},
	}
	config.Engine.AudioOffset = s.levels.offset
	if s.sound != nil && !options.silent {
		config.Samples = decoder.NewSound(&s.sound.Card)
	}
	if s.video != nil {
		config.Video, config.PictureReady = true, &s.video.PictureReady
	}
	opened, _ := session.New(config)                          // checkSettings has tried the engine's settings
	realtime.ExpectThreads(2 * (len(s.feeds.Load().all) + 1)) // each has a reader and a decoder
	f := startFeed(ctx, s, source, opened, options)
	s.setFeeds(append(slices.Clone(s.feeds.Load().all), f))
	return f
}

// close stops a feed that is off air, keeps its counters, and gives back its memory.
func (s *studio) close(f *feed) {
	f.stop()
	f.session.Close()
	var last stats.Report
	f.session.Report(monotime.Now(), &last)

	s.mu.Lock()
	defer s.mu.Unlock()
	f.addCounters(&s.retired, &last)
	s.setFeeds(slices.DeleteFunc(slices.Clone(s.feeds.Load().all), func(other *feed) bool { return other == f }))
	s.closing.Go(func() {
		f.running.Wait()
		giveBackMemory()
	})
}

func giveBackMemory() {
	ffmpeg.TrimHeap()
	realtime.ReleaseGarbage()
}

// earliestSwitch returns the first presentation time for which a switch can still be decided.
func (s *studio) earliestSwitch(now syncengine.Time) syncengine.Time {
	if s.sound == nil {
		return now.Add(2 * syncengine.TickInterval)
	}
	return s.sound.Earliest(now)
}

// cut puts one feed on air in place of another, which may be nil, at a presentation time.
func (s *studio) cut(from, to *feed, at syncengine.Time) {
	if from != nil {
		from.session.GoOffAir(at)
	}
	if !s.covered {
		s.show(to, at)
	}
	s.fade(from, 0, at, crossFade)
	s.fade(to, s.programmeGain, at, crossFade)
}

// show gives a feed the screen.
func (s *studio) show(f *feed, at syncengine.Time) {
	if f.session.GoOnAir(at); s.video != nil {
		s.video.Switch(f.session.Pictures, at)
	}
}

// fade does nothing for a nil feed.
func (s *studio) fade(f *feed, gain float32, at syncengine.Time, over time.Duration) {
	if s.sound != nil && f != nil {
		s.sound.Fade(f.session.Sound, gain, at, over)
	}
}

// soundFormat returns that of the first feed that has sound, or zeros.
func (s *studio) soundFormat() (rate, channels int) {
	for _, f := range s.feeds.Load().all {
		if c := f.session.Condition(monotime.Now()); c.Rate > 0 {
			return c.Rate, c.Channels
		}
	}
	return 0, 0
}
