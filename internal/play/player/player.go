// Package player joins sources, sessions and outputs, and runs their threads.
// docs/architecture.md lists those.
package player

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/audioout"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/internal/play/videoout"
	"github.com/playoutd/playoutd/syncengine"
)

// Source is a source and what the player needs to know of it.
type Source struct {
	// Source is nil if there is none, and Problem then may say why.
	media.Source
	Problem error
	Name    string // without a password
	// Paths, if not nil, lists the ways that it has to its stream, its own first.
	Paths func([]stats.Source) []stats.Source
	// Warm makes a fallback run and decode while it is off air.
	Warm bool
	// Retry says that it replaces one that has failed and may well fail too, so a fallback stays until it is steady.
	Retry bool
	// Ended, if not nil, is called when a finite source has been played out.
	Ended func()
}

// Options sets up a Player.
type Options struct {
	Settings config.Settings
	Log      *slog.Logger

	Source Source
	// Fallbacks play while the source is away, in order of preference.
	Fallbacks  []Source
	Interrupts []Interrupt
	// Pattern serves ShowPattern.
	Pattern media.Source

	Decoders    []string // hardware decoders to try first
	AudioPrefer []string // sound devices to try first

	// Unattended makes the player outlive every fault: it retries its source and
	// waits for named devices, and shows a slate that says what is wrong.
	Unattended bool

	// The taps see what virtual devices present.
	SoundTap   func(samples []float32, at syncengine.Time)
	PictureTap func(picture *display.Picture, at syncengine.Time)
}

// Player presents one of its sources. Its methods are safe for concurrent use.
type Player struct {
	*studio
	lineup   *lineup
	started  syncengine.Time
	progress atomic.Uint64
}

// errFinished ends Run when a finite source has been played out.
var errFinished = errors.New("the source has ended")

// New checks the settings. It opens no device and no socket.
func New(options Options) (*Player, error) {
	s := &options.Settings
	checked, err := checkSettings(s)
	if err != nil {
		return nil, err
	}
	p := &Player{studio: &studio{options: options, checked: checked, dropouts: new(session.Dropouts), programmeGain: 1}, started: monotime.Now()}
	p.feeds.Store(new(feeds))
	p.levels = levels{volume: s.Volume, muted: s.Mute, offset: time.Duration(s.AudioOffset)}
	if !is(s.Audio, "none") {
		p.sound = audioout.New(audioout.Options{
			Device:      audio.Options{Device: s.Audio, Prefer: options.AudioPrefer, Tap: options.SoundTap, Buffer: audioout.BufferFor(&checked.engine)},
			LearnBuffer: checked.engine.Latency == 0, Channels: s.Channels, Outputs: checked.outputs, Format: p.soundFormat, Unattended: options.Unattended, Dropouts: p.dropouts,
		})
		p.sound.SetGain(p.levels.gain())
	}
	if !is(s.Video, "none") {
		screen := display.Options{Device: s.Video, Mode: s.Mode, Layout: checked.layout, Tap: options.PictureTap}
		if p.sound != nil {
			screen.OnModeset = p.sound.FollowScreen
		}
		p.video = videoout.New(videoout.Options{
			Device: screen,
			Notice: p.slateNotice, Thumbnails: s.HTTP != "", Unattended: options.Unattended, Dropouts: p.dropouts,
		})
	}
	p.lineup = newLineup(p.studio)
	return p, nil
}

// Run plays until ctx ends or a finite source has been played out.
func (p *Player) Run(parent context.Context) error {
	ctx, cancel := context.WithCancelCause(parent)
	defer cancel(nil)
	p.fail = cancel

	var running, devicesTried sync.WaitGroup
	var failure atomic.Pointer[error] // it may come as late as the closing of a file
	runOutput := func(run func(context.Context, func()) error) {
		devicesTried.Add(1)
		running.Go(func() {
			if err := run(ctx, sync.OnceFunc(devicesTried.Done)); errors.Is(err, display.ErrClosed) {
				cancel(errFinished)
			} else if err != nil {
				failure.CompareAndSwap(nil, &err)
				cancel(err)
			}
		})
	}
	if p.sound != nil {
		runOutput(p.sound.Run)
	}
	if p.video != nil {
		runOutput(p.video.Run)
	}
	running.Go(func() { p.pump(ctx) })
	devicesTried.Wait() // so that the start of a stream is not lost to a slow card
	running.Go(func() { p.lineup.run(ctx) })

	<-ctx.Done()
	p.awaitStop(&running)
	if err := context.Cause(ctx); !errors.Is(err, errFinished) && !errors.Is(err, context.Cause(parent)) {
		return err
	}
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

// awaitStop waits for the threads, but not for one that is stuck in a driver.
func (p *Player) awaitStop(running *sync.WaitGroup) {
	stopped := make(chan struct{})
	go func() {
		running.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(800 * time.Millisecond):
		p.options.Log.Warn("stopping without waiting for a stuck device or source")
	}
}
