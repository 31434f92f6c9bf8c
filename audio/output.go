package audio

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/audio/internal/ring"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	closePatience = 250 * time.Millisecond
	fadeOutTime   = 40 * time.Millisecond // the gain's ramp and the periods around it
	maxLinger     = 200 * time.Millisecond
	maxGain       = 16
)

// Output is an open device and the wave-out ring that it drains. The ring is
// addressed by the device's own frame count, which runs on when nothing is
// written: the device fades out, plays silence, and fades in again.
//
// WriteAt and NextPosition are each for one goroutine at a time; the rest are
// for any. Only Close blocks, and all are safe after it.
type Output struct {
	name       string
	ring       *ring.Ring
	hdmi       bool
	speakers   *[]speaker // a card's order; behind a pointer, so that Output stays comparable
	passedOver string
	linger     time.Duration // until a fade has been heard
	err        atomic.Pointer[error]
	closing    sync.Once
	quit, done chan struct{}
}

// start runs a device until it fails or quit is closed.
func (o *Output) start(run func(quit <-chan struct{}, fail func(error))) *Output {
	o.quit, o.done = make(chan struct{}), make(chan struct{})
	go func() {
		defer close(o.done)
		run(o.quit, func(err error) { o.err.CompareAndSwap(nil, &err) })
	}()
	return o
}

// Name returns the name that opens this device.
func (o *Output) Name() string { return o.name }

// Rate returns the device's nominal frames per second.
func (o *Output) Rate() int { return o.ring.Rate }

// Channels returns the number of samples in a frame.
func (o *Output) Channels() int { return o.ring.Channels }

// HDMI says that the sound travels with a picture. Open such a device afresh after
// a modeset: vc4 sets its audio clock only in vc4_hdmi_audio_prepare.
func (o *Output) HDMI() bool { return o.hdmi }

// PassedOver says why a better device did not open, or is empty if there was none.
func (o *Output) PassedOver() string { return o.passedOver }

// NewMixer is like the function NewMixer, but follows a sound card's channel
// map. A choice lists the device's outputs in the device's order.
func (o *Output) NewMixer(inChannels int, choice string) (*Mixer, error) {
	if o.speakers == nil {
		return NewMixer(inChannels, o.Channels(), choice)
	}
	return newMixer(inChannels, o.Channels(), choice, *o.speakers)
}

// Capacity returns how far beyond Taken the ring can be written.
func (o *Output) Capacity() syncengine.Samples { return o.ring.Capacity }

// Period returns the most that the device has taken at once.
func (o *Output) Period() syncengine.Samples { return o.ring.Period() }

// Taken returns the first frame that the device has not yet drained.
func (o *Output) Taken() syncengine.Samples { return o.ring.Taken() }

// WriteAt puts samples in the ring from a frame on. A position past the last
// write leaves silence between, with faded edges; an earlier one replaces all
// from there. What is taken already or lies beyond Capacity is dropped.
func (o *Output) WriteAt(position syncengine.Samples, samples []float32) {
	o.ring.WriteAt(position, samples)
}

// Position is a raw observation of the device's clock.
type Position struct {
	Frame syncengine.Samples
	// At is when Frame leaves the DAC. Scheduling and a coarse driver make it late, not early.
	At syncengine.Time
	// Slipped says that the device itself ran dry, so earlier observations no longer hold.
	Slipped bool
}

// NextPosition pops the oldest observation. The device makes one for each
// period, unless 256 are waiting.
func (o *Output) NextPosition() (Position, bool) {
	p, ok := o.ring.NextPosition()
	return Position(p), ok
}

// SetGain ramps to a linear gain, at 20 ms for a change of 1. Zero mutes.
func (o *Output) SetGain(gain float64) {
	if !(gain > 0) { // NaN too
		gain = 0
	}
	o.ring.SetGain(float32(min(gain, maxGain)))
}

// Underruns counts the times that the device ran dry, or the ring did in mid-sound.
func (o *Output) Underruns() int64 { return o.ring.Underruns() }

// Err returns why the device has stopped for good, or nil. A card that vanishes
// or stalls is noticed within half a second.
func (o *Output) Err() error {
	if err := o.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Close fades a card out and releases the device, within 300 ms whatever its
// driver does. It returns what Err would.
func (o *Output) Close() error {
	o.closing.Do(func() {
		deadline := time.After(closePatience)
		if o.linger > 0 && o.Err() == nil {
			o.SetGain(0)
			time.Sleep(o.linger)
		}
		close(o.quit)
		select {
		case <-o.done:
		case <-deadline: // it ends in the background, and a WAV file is valid at all times
		}
	})
	return o.Err()
}
