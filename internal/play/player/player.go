// Package player joins sources, decoders and devices, and does what the sync
// engine decides.
//
// One lock guards the engine and everything that feeds it. It is never held
// while a picture is decoded, converted or flipped, or a device is opened.
// docs/architecture.md lists the threads.
package player

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Options sets up a Player.
type Options struct {
	Settings config.Settings
	Log      *slog.Logger

	// Source may be nil. SourceName is how it is shown, without a password.
	Source     media.Source
	SourceName string
	// OpenSource serves SetSource.
	OpenSource func(name string) (source media.Source, shownAs string, err error)
	// Fallback, if any, plays while the source is away. Pattern serves ShowPattern.
	Fallback, Pattern media.Source

	Decoders    []string // hardware decoders to try first
	AudioPrefer []string // sound devices to try first

	// Unattended makes the player outlive every fault: it retries its source and
	// waits for named devices, and shows a slate that says what is wrong.
	Unattended bool
	// Problem is why there is no source.
	Problem error

	// The taps see what virtual devices present.
	SoundTap   func(samples []float32, at syncengine.Time)
	PictureTap func(picture *display.Picture, at syncengine.Time)
}

// Player plays one source at a time. Its methods are safe for concurrent use.
type Player struct {
	options Options
	log     *slog.Logger
	checked checkedSettings
	started syncengine.Time
	fail    context.CancelCauseFunc // ends Run with an error that only the user can mend

	mu       sync.Mutex
	engine   *syncengine.Engine
	sources  sources
	sound    sound
	video    video
	dropouts dropouts

	stages   [stageCount]stage
	progress atomic.Uint64
	settled  sync.Once             // the first stream's libraries are loaded
	closing  atomic.Pointer[error] // a file sink could not be finished
}

// errFinished ends Run when a finite source has been played out, or the user closes the window.
var errFinished = errors.New("the source has ended")

// New checks the settings. It opens no device and no socket.
func New(options Options) (*Player, error) {
	checked, err := checkSettings(&options.Settings)
	if err != nil {
		return nil, err
	}
	engine, err := syncengine.New(checked.engine)
	if err != nil {
		return nil, err
	}
	p := &Player{options: options, log: options.Log, checked: checked, started: monotime.Now(), engine: engine}
	p.sound.init(&options.Settings)
	p.video.init(&options.Settings)
	p.initSources()
	return p, nil
}

// Run plays until ctx ends or a finite source has been played out.
func (p *Player) Run(parent context.Context) error {
	ctx, cancel := context.WithCancelCause(parent)
	defer cancel(nil)
	p.fail = cancel

	var running sync.WaitGroup
	var devicesTried sync.WaitGroup
	if p.sound.enabled {
		devicesTried.Add(1)
		running.Go(func() { p.keepCard(ctx, sync.OnceFunc(devicesTried.Done)) })
	}
	if p.video.enabled {
		devicesTried.Add(1)
		running.Go(func() { p.present(ctx, sync.OnceFunc(devicesTried.Done)) })
		running.Go(func() { p.decode(ctx) })
	}
	running.Go(func() { p.pump(ctx) })
	devicesTried.Wait() // so that the start of a stream is not lost to a slow card
	running.Go(func() { p.keepSources(ctx) })

	<-ctx.Done()
	p.awaitStop(&running)
	if err := context.Cause(ctx); !errors.Is(err, errFinished) && !errors.Is(err, context.Cause(parent)) {
		return err
	}
	if err := p.closing.Load(); err != nil {
		return *err
	}
	return nil
}

// awaitStop waits for the stages, but not for one that is stuck in a driver.
func (p *Player) awaitStop(running *sync.WaitGroup) {
	stopped := make(chan struct{})
	go func() {
		running.Wait()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(800 * time.Millisecond):
		p.log.Warn("stopping without waiting for a stuck device or source")
	}
}

// pump is the heartbeat: it runs the receivers' timers and the schedule, and
// keeps the wave-out ring filled.
func (p *Player) pump(ctx context.Context) {
	realtime.Claim(realtime.Sound)
	for ctx.Err() == nil {
		p.mu.Lock()
		if live := p.sources.live; live.visited() {
			sockets := live.sockets
			p.mu.Unlock()
			sockets.Visit()
			p.mu.Lock()
		}
		now := monotime.Now()
		next := min(now.Add(syncengine.TickInterval), p.tickSources(now))
		p.engine.Tick(now)
		p.render(now)
		p.mu.Unlock()
		p.noteProgress(now)
		monotime.SleepUntil(max(next, now.Add(time.Millisecond)))
	}
}

// pause waits for d or a signal on wake, and says whether ctx is still live.
func pause(ctx context.Context, timer *time.Timer, d time.Duration, wake <-chan struct{}) bool {
	timer.Reset(d)
	select {
	case <-ctx.Done():
		return false
	case <-timer.C:
	case <-wake:
	}
	return true
}

// signal wakes the goroutine that waits on a channel of capacity one.
func signal(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
