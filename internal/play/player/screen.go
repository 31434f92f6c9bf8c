package player

import (
	"errors"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// screenState is what others may know of the screen. It is under the player's lock.
type screenState struct {
	name          string
	problem       error
	identifyUntil syncengine.Time
}

// screen keeps a display open. It belongs to the goroutine that presents.
type screen struct {
	player  *Player
	options display.Options
	device  display.Screen // nil while absent
	isFile  bool
	// mustOpen says that a failure to open is the user's mistake.
	mustOpen bool
	nextTend syncengine.Time
	slate    slateKeeper
}

func newScreen(p *Player) *screen {
	name := p.options.Settings.Video
	return &screen{
		player:   p,
		options:  display.Options{Device: name, Converter: ffmpeg.NewScaler(), Layout: p.checked.layout, Tap: p.options.PictureTap},
		isFile:   strings.HasPrefix(name, "y4m:"),
		mustOpen: !p.options.Unattended && !is(name, "auto"),
	}
}

// tend opens the screen if it is absent, checks it if not, and keeps its slate up to date.
func (s *screen) tend(now syncengine.Time) {
	if now < s.nextTend {
		return
	}
	s.nextTend = now.Add(2 * deviceWatch)
	if s.device == nil {
		s.open(now)
	} else {
		s.try(s.device.Check)
	}
	if s.device != nil && !s.isFile {
		s.tendSlate(now)
	}
}

func (s *screen) open(now syncengine.Time) {
	p := s.player
	device, err := display.Open(s.options)
	if err != nil {
		s.nextTend = now.Add(lastRetry)
		s.lost(err, s.mustOpen || s.isFile)
		return
	}
	s.device, s.mustOpen, s.slate = device, false, slateKeeper{}
	p.mu.Lock()
	p.video.screen.name, p.video.screen.problem = device.Name(), nil
	p.engine.ScreenOpened(device.Refresh())
	p.mu.Unlock()
}

// close lets the screen go, because of an error or, with nil, at the end.
func (s *screen) close(cause error) {
	if s.device == nil {
		return
	}
	p := s.player
	closing := s.device.Close()
	s.device, s.nextTend = nil, monotime.Now().Add(firstRetry)
	p.mu.Lock()
	p.engine.ScreenClosed()
	if cause != nil {
		p.dropouts.add(monotime.Now(), syncengine.Video, stats.DeviceFault)
	}
	p.mu.Unlock()
	if cause != nil {
		s.lost(cause, s.isFile)
	} else if s.isFile && closing != nil {
		p.closing.Store(&closing)
	}
}

// lost notes why there is no screen.
func (s *screen) lost(err error, final bool) {
	p := s.player
	if errors.Is(err, display.ErrClosed) && !p.options.Unattended {
		p.fail(errFinished)
		return
	}
	if final {
		s.nextTend = syncengine.Never // opening a file again would wipe it
		if !p.options.Unattended {
			p.fail(err)
			return
		}
	}
	p.mu.Lock()
	p.video.screen.problem = err
	p.mu.Unlock()
}

// try runs a step on the device, and gives the device up if that fails.
func (s *screen) try(step func() error) bool {
	stage := &s.player.stages[screenStage]
	stage.begin()
	err := step()
	stage.end()
	if err != nil {
		s.close(err)
	}
	return err == nil
}

// prepare makes a stream's picture the next to be flipped, unless it is not to be seen.
func (s *screen) prepare(picture *display.Picture) bool {
	return s.device != nil && !s.slate.covers && s.try(func() error { return s.device.Prepare(picture) })
}

// flip returns when the prepared picture appeared, or zero if it did not.
func (s *screen) flip() (at syncengine.Time) {
	if s.device == nil || !s.try(func() (err error) { at, err = s.device.Flip(); return err }) {
		return 0
	}
	s.slate.pictureShown(at)
	return at
}

// Identify flashes the host's name on the screen for a while.
func (p *Player) Identify(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.video.screen.identifyUntil = monotime.Now().Add(d)
}
