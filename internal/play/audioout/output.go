// Package audioout owns the sound card and its clock. It outlives every session,
// pulls from those on air, and mixes them into the wave-out ring.
package audioout

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/decoder"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// changeMargin is how far past the drained frames the mix can safely be changed:
// a session that goes on air needs a tick to be pulled, and a block to fade in.
const changeMargin = 2 * syncengine.TickInterval

// Options sets up an Output.
type Options struct {
	Device audio.Options
	// LearnBuffer lets Device.Buffer grow on a machine that stalls.
	LearnBuffer bool
	// Channels is the source channel for each output, and Outputs how many that lists.
	Channels string
	Outputs  int
	// Format returns the rate and channels that a WAV file should have, or zeros until that is known.
	Format func() (rate, channels int)
	// Unattended makes it wait for a named device, and never give up with an error.
	Unattended bool
	Dropouts   *session.Dropouts
}

// Output is the player's sound. Its methods are safe for concurrent use.
type Output struct {
	options Options
	// Card is for the sessions' renderers.
	Card decoder.Card
	// connector names the screen's connector, and is replaced at each modeset.
	connector atomic.Pointer[string]

	mu        sync.Mutex
	clock     *syncengine.Engine // plays no stream; it only follows the card
	device    *audio.Output      // nil while absent
	position  audio.Position     // the latest
	mix       mix
	buffer    bufferSizer
	name      string
	problem   error
	note      string // why a better device is not in use
	underruns uint64 // of the card's own buffer
	gain      float64
}

// New returns an output with no device open yet.
func New(options Options) *Output {
	clock, _ := syncengine.New(syncengine.DefaultConfig()) // those settings are valid
	return &Output{options: options, clock: clock, gain: 1, buffer: bufferSizer{first: options.Device.Buffer, size: options.Device.Buffer}, Card: decoder.Card{Channels: options.Channels}}
}

// Fill follows the card, tells all the sessions of it, and writes what those on
// air have ready. Call it at least every syncengine.TickInterval.
func (o *Output) Fill(sessions []*session.Session) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var taken syncengine.Samples
	if o.device != nil {
		taken = o.device.Taken()
	}
	now := monotime.Now() // after taken, so that a stall between the two cannot make the card seem deep
	if o.device != nil {
		o.followCard(now, taken)
	}
	o.mix.lanes = slices.DeleteFunc(o.mix.lanes, func(l *lane) bool { return l.finished(now) })
	for _, s := range sessions {
		s.Sound.FollowCard(o.clock)
	}
	if o.device == nil {
		return
	}
	for _, l := range o.mix.lanes {
		for position, samples, due := l.sound.Pull(now, taken); due; position, samples, due = l.sound.Pull(now, taken) {
			o.mix.put(l, position, samples)
		}
	}
	o.mix.write(taken, o.device)
}

func (o *Output) followCard(now syncengine.Time, taken syncengine.Samples) {
	for position, ok := o.device.NextPosition(); ok; position, ok = o.device.NextPosition() {
		o.position = position
		o.clock.CardPosition(position.Frame, position.At, position.Slipped)
		if position.Slipped && o.mix.end() >= position.Frame-o.frames(time.Second/2) && o.mix.end() > 0 {
			o.underruns++
			o.buffer.slipped(now)
			o.options.Dropouts.Add(now, syncengine.Audio, stats.DeviceFault)
		}
	}
	o.clock.Tick(now)                // it measures the machine's stalls,
	o.clock.PlanSound(now, taken, 0) // and the card's depth
}

func (o *Output) frames(d time.Duration) syncengine.Samples {
	return syncengine.Samples(d.Seconds() * float64(o.device.Rate()))
}

func (o *Output) clockKnown() bool { return o.device != nil && o.position.At != 0 }

// Earliest returns the first presentation time at which the mix can still be changed.
func (o *Output) Earliest(now syncengine.Time) syncengine.Time {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.clockKnown() {
		drained := time.Duration(o.device.Taken()-o.position.Frame) * time.Second / time.Duration(o.device.Rate())
		now = max(now, o.position.At.Add(drained))
	}
	return now.Add(changeMargin)
}

// Fade ramps a session's share of the mix to a gain, from a presentation time on.
// A session is pulled from its first Fade until it has faded to zero.
func (o *Output) Fade(sound *session.Sound, gain float32, at syncengine.Time, over time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	var from, frames syncengine.Samples
	if o.clockKnown() {
		from, frames = o.position.Frame+o.frames(at.Sub(o.position.At)), o.frames(over)
	}
	o.mix.fade(sound, gain, from, frames).fadedAt = at.Add(over)
}

// SetGain ramps the whole output's level.
func (o *Output) SetGain(gain float64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.gain = gain; o.device != nil {
		o.device.SetGain(gain)
	}
}

// Report adds what the output knows.
func (o *Output) Report(r *stats.Audio) {
	o.mu.Lock()
	defer o.mu.Unlock()
	r.Device.Name, r.Device.Note, r.Underruns = o.name, o.note, r.Underruns+o.underruns
	if o.problem != nil {
		r.Device.Problem = o.problem.Error()
	}
}

// setDevice puts a device to use, or notes why there is none.
func (o *Output) setDevice(device *audio.Output, problem error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.device != nil {
		o.clock.CardClosed()
		if problem != nil {
			o.options.Dropouts.Add(monotime.Now(), syncengine.Audio, stats.DeviceFault)
		}
	}
	o.device, o.problem, o.position = device, problem, audio.Position{}
	o.Card.Output.Store(device)
	if device != nil {
		o.name = device.Name()
		device.SetGain(o.gain)
		o.clock.CardOpened(device.Rate())
		o.mix.reset(device.Channels(), device.Capacity())
	}
}
