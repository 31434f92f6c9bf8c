package player

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/decoder"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	startUpLasts = 4 * time.Second
	longestRetry = 10 * time.Second
	longestDrain = 10 * time.Second // for what a finished source has left in the buffers
)

type feedOptions struct {
	// retries keeps a source going after an error, which otherwise ends the player.
	retries bool
	// primary says that its packets count in the report.
	primary bool
	// silent leaves its sound undecoded.
	silent bool
	// replaces, if not nil, is stopped as soon as it might be holding this feed's ports.
	replaces *feed
}

// feed runs one source into its session, and that session's video decoder.
type feed struct {
	Source
	studio           *studio
	retries, primary bool
	session          *session.Session
	decoder          decoder.Video
	opened           syncengine.Time

	stop, stopSource context.CancelFunc
	sourceStopped    chan struct{}
	running          sync.WaitGroup
	reports          senderReports
	ended            atomic.Bool                   // a finite source has been played out
	sockets          atomic.Pointer[media.Sockets] // nil unless the source offers them
}

func startFeed(ctx context.Context, s *studio, source Source, opened *session.Session, options feedOptions) *feed {
	f := &feed{
		Source: source, studio: s, retries: options.retries, primary: options.primary,
		session: opened, opened: monotime.Now(), sourceStopped: make(chan struct{}),
	}
	f.decoder = decoder.Video{Session: opened.Decoding, Hardware: s.options.Decoders, ReadDelay: f.readDelay}
	if s.options.Settings.Grid != "" {
		f.decoder.Kept = 2 // a tile's last picture, and its next
	}
	opened.Input.Trouble(source.Problem)
	ctx, f.stop = context.WithCancel(ctx)
	sourceCtx, stopSource := context.WithCancel(ctx)
	f.stopSource = stopSource
	f.running.Go(func() {
		defer close(f.sourceStopped)
		if source.Source != nil {
			f.runSource(sourceCtx, options.replaces)
		}
	})
	if s.video != nil && source.Source != nil {
		f.running.Go(func() { f.decoder.Run(ctx) })
	}
	return f
}

// runSource keeps the source going until ctx ends.
func (f *feed) runSource(ctx context.Context, replaces *feed) {
	timer := time.NewTimer(0)
	for wait := time.Second; ; wait = min(2*wait, longestRetry) {
		err := f.Run(ctx, feedSink{f.session.Input, f})
		if err != nil && replaces != nil {
			replaces.stopSource()
			monotime.Pause(ctx, timer, time.Second, replaces.sourceStopped)
			replaces, err = nil, f.Run(ctx, feedSink{f.session.Input, f})
		}
		if ctx.Err() != nil {
			return
		}
		if err == nil {
			err = f.playOut(ctx, timer)
			if f.ended.Store(errors.Is(err, errFinished)); f.ended.Load() && f.Ended != nil && ctx.Err() == nil {
				f.Ended()
			}
		}
		if !f.retries {
			f.studio.fail(err)
			return
		}
		if f.ended.Load() {
			monotime.Pause(ctx, timer, time.Second, nil) // an end is no trouble if something follows
		}
		if f.session.Input.Trouble(err); errors.Is(err, errFinished) || !monotime.Pause(ctx, timer, wait, nil) {
			return
		}
	}
}

// playOut waits until what a finished source has left has been presented. It
// returns errFinished, unless that had only pictures that could not be decoded.
func (f *feed) playOut(ctx context.Context, timer *time.Timer) error {
	f.session.Input.Finish()
	for end := monotime.Now().Add(longestDrain); monotime.Pause(ctx, timer, 20*time.Millisecond, nil); {
		if now := monotime.Now(); now > end || !f.session.Condition(now).Unplayed {
			break
		}
	}
	var r stats.Report
	f.session.Report(monotime.Now(), &r)
	switch {
	case f.studio.video == nil || r.Video.Codec == "" || r.Video.Decoder != "":
	case r.Audio.SecondsPlayed == 0:
		return session.ErrNoPicture
	default:
		f.studio.options.Log.Warn(session.ErrNoPicture.Error())
	}
	return errFinished
}

// socketsForPump returns the sockets if the pump reads them. That saves a wake-up for
// each packet, but finds a loss up to a tick later, so it is not for streams that can be repaired.
func (f *feed) socketsForPump() media.Sockets {
	if sockets := f.sockets.Load(); sockets != nil && !f.session.Input.Repairable() {
		return *sockets
	}
	return nil
}

func (f *feed) readSockets() {
	if sockets := f.socketsForPump(); sockets != nil {
		sockets.Visit()
	}
}

func (f *feed) readDelay() time.Duration {
	if f.socketsForPump() != nil {
		return f.studio.checked.engine.Tick()
	}
	return 0
}

// addCounters adds those of the feed's own report to the player's.
func (f *feed) addCounters(total, own *stats.Report) {
	if total.AddPresented(own); f.primary {
		total.Audio.Network.Add(&own.Audio.Network)
		total.Video.Network.Add(&own.Video.Network)
	}
}

// feedSink is what a source writes to.
type feedSink struct {
	*session.Input
	feed *feed
}

// Describe loads the decoders' libraries before packets wait on them.
func (s feedSink) Describe(d media.Description) {
	studio := s.feed.studio
	for _, track := range d.Tracks {
		decoded := studio.sound != nil && track.Kind != media.Video || studio.video != nil && track.Kind != media.Audio
		if decoded && track.Skipped == "" {
			decoder.WarmUp(track)
		}
	}
	s.Input.Describe(d)
	studio.settled.Do(func() {
		realtime.ReleaseStartUp()
		time.AfterFunc(startUpLasts, giveBackStartUp)
	})
}

// giveBackStartUp releases what the settings, the first slate and the opening of the decoders have touched.
func giveBackStartUp() {
	giveBackMemory()
	realtime.ReleaseStartUp()
}

// Visits implements media.Visitor.
func (s feedSink) Visits(sockets media.Sockets) {
	if sockets == nil {
		s.feed.sockets.Store(nil)
	} else {
		s.feed.sockets.Store(&sockets)
	}
}
