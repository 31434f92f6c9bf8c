// Package videoout owns the screen and its clock. It outlives every session,
// pulls pictures from the one on air, and shows a slate when there are none.
package videoout

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// switchAhead is how long before a switch the next session's pictures are taken, to be converted in time.
const switchAhead = 30 * time.Millisecond

// Options sets up an Output.
type Options struct {
	Device display.Options
	// Unattended makes it wait for a named device, and show a slate that says what is wrong.
	Unattended bool
	// Thumbnails makes it keep one.
	Thumbnails bool
	// Notice returns what a slate would say.
	Notice   func(now syncengine.Time) Notice
	Dropouts *session.Dropouts
}

// Notice is the player's state, for the slate.
type Notice struct {
	Source, Reason string
	// HasPicture says that the last picture should stay up, as more are on their way.
	HasPicture bool
}

// Output is the player's picture. Its methods are safe for concurrent use.
type Output struct {
	options Options
	// PictureReady is for the sessions to signal.
	PictureReady realtime.Signal
	// Stage tells whether a call to the screen is stuck.
	Stage monotime.Stage

	grid      atomic.Pointer[Grid]
	thumbnail thumbnail

	mu            sync.Mutex
	clock         *syncengine.Engine // plays no stream; it only follows the screen
	current, next *session.Pictures
	switchAt      syncengine.Time
	name          string
	path, note    string
	problem       error
	identifyUntil syncengine.Time
}

// New returns an output with no screen open yet.
func New(options Options) *Output {
	clock, _ := syncengine.New(syncengine.DefaultConfig()) // those settings are valid
	return &Output{options: options, clock: clock}
}

// Switch takes pictures from another session, from a presentation time on. The
// last picture stays up until that has one.
func (o *Output) Switch(to *session.Pictures, at syncengine.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.next, o.switchAt = to, at
	o.PictureReady.Post()
}

// onAir returns the session to take from, which may be nil, and until when.
func (o *Output) onAir(now syncengine.Time) (*session.Pictures, syncengine.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.next == nil {
		return o.current, syncengine.Never
	}
	if until := o.switchAt.Add(-switchAhead); now < until {
		return o.current, until
	}
	o.current, o.next = o.next, nil
	return o.current, syncengine.Never
}

// Inform tells the sessions what is known of the screen.
func (o *Output) Inform(sessions []*session.Session) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, s := range sessions {
		s.Pictures.FollowScreen(o.clock)
	}
}

// Identify flashes the host's name on the screen for a while.
func (o *Output) Identify(d time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.identifyUntil = monotime.Now().Add(d)
}

// Report adds what the output knows.
func (o *Output) Report(r *stats.Video) {
	o.mu.Lock()
	defer o.mu.Unlock()
	r.Device.Path, r.Device.Note = o.path, o.note
	if r.Device.Name = o.name; o.problem != nil {
		r.Device.Problem = o.problem.Error()
	}
}
