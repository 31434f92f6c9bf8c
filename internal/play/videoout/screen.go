package videoout

import (
	"cmp"
	"errors"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	deviceWatch = 100 * time.Millisecond
	// A lost screen is looked for soon, and then less often.
	firstRetry, laterRetry = 250 * time.Millisecond, time.Second
)

// screen keeps a display open. It belongs to the goroutine that presents.
type screen struct {
	output  *Output
	options display.Options
	device  display.Screen // nil while absent
	name    string         // the device's, when it was last announced
	path    string
	refusal error
	flipper *flipper
	isFile  bool
	// mustOpen says that a failure to open is the user's mistake.
	mustOpen bool
	fatal    error
	nextTend syncengine.Time
	slate    slateKeeper
}

func newScreen(o *Output) *screen {
	options := o.options.Device
	options.Converter = ffmpeg.NewScaler()
	return &screen{
		output: o, options: options, flipper: startFlipper(),
		isFile:   strings.HasPrefix(options.Device, "y4m:"),
		mustOpen: !o.options.Unattended && !strings.EqualFold(options.Device, "auto"),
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
	} else if s.try(s.device.Check) && s.device.Name() != s.name {
		s.announce()
	}
	if s.device != nil && !s.isFile {
		s.tendSlate(now)
	}
}

func (s *screen) open(now syncengine.Time) {
	device, err := display.Open(s.options)
	if err != nil {
		s.nextTend = now.Add(laterRetry)
		s.lost(err, s.mustOpen || s.isFile)
		return
	}
	s.device, s.mustOpen, s.slate = device, false, slateKeeper{}
	s.announce()
}

// announce starts the output's clock on a new device or mode.
func (s *screen) announce() {
	o := s.output
	o.mu.Lock()
	defer o.mu.Unlock()
	s.name = s.device.Name()
	o.name, o.problem = s.name, nil
	o.clock.ScreenOpened(s.device.Refresh())
}

// notePath reports the way that the stream's pictures take, when that changes.
func (s *screen) notePath() {
	reporter, ok := s.device.(display.PathReporter)
	if !ok {
		return
	}
	path, refusal := reporter.Path()
	if path == s.path && errors.Is(refusal, s.refusal) {
		return
	}
	s.path, s.refusal = path, refusal
	o := s.output
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.path, o.note = path, ""; refusal != nil {
		o.note = refusal.Error()
	}
}

func (s *screen) close() error {
	if s.device == nil {
		return nil
	}
	err := s.device.Close()
	s.device, s.nextTend = nil, monotime.Now().Add(firstRetry)
	s.output.mu.Lock()
	defer s.output.mu.Unlock()
	s.output.clock.ScreenClosed()
	return err
}

// finish lets the screen go for good. Only a file can fail to be closed.
func (s *screen) finish() error {
	s.flipper.stop()
	if err := s.close(); s.isFile {
		return cmp.Or(s.fatal, err)
	}
	return s.fatal
}

// lost notes why there is no screen.
func (s *screen) lost(err error, final bool) {
	o := s.output
	if final {
		s.nextTend = syncengine.Never // opening a file again would wipe it
	}
	if !o.options.Unattended && (final || errors.Is(err, display.ErrClosed)) {
		s.fatal = err
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.problem = err
}

// try runs a step on the device, and gives the device up if that fails.
func (s *screen) try(step func() error) bool {
	s.output.Stage.Begin()
	err := step()
	s.output.Stage.End()
	if err != nil {
		_ = s.close() // the first error says more
		s.output.options.Dropouts.Add(monotime.Now(), syncengine.Video, stats.DeviceFault)
		s.lost(err, s.isFile)
	}
	return err == nil
}

// prepare makes a stream's picture the next to be flipped, unless it is not to be seen.
func (s *screen) prepare(picture *display.Picture) bool {
	return s.device != nil && !s.slate.covers && s.try(func() error { return s.device.Prepare(picture) })
}

// flip shows the prepared picture at a time. shown is zero if it did not appear.
func (s *screen) flip(at syncengine.Time) (submitted, shown syncengine.Time) {
	var result flipResult
	if !s.try(func() error { result = s.flipper.flip(s.device, at); return result.err }) {
		return 0, 0
	}
	s.notePath()
	s.slate.pictureShown(result.shown)
	return result.submitted, result.shown
}
