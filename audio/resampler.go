package audio

import "github.com/playoutd/playoutd/audio/internal/resample"

// Resampler changes the rate of sound by a ratio that may change with every
// block. Within 1% of the nominal ratio, noise and aliasing stay under -100 dB
// up to 20 kHz.
type Resampler struct{ r *resample.Resampler }

// NewResampler returns a resampler with the nominal step inRate/outRate. All
// three arguments must be positive.
func NewResampler(channels, inRate, outRate int) *Resampler {
	return &Resampler{resample.New(channels, inRate, outRate)}
}

// SetStep sets the input frames for each output frame, held between a tenth of
// and ten times the nominal step.
func (r *Resampler) SetStep(step float64) { r.r.SetStep(step) }

// Need returns exactly how many input frames Process takes to make outFrames at the present step.
func (r *Resampler) Need(outFrames int) int { return r.r.Need(outFrames) }

// Process consumes in, which holds as many frames as Need says, and fills out,
// which holds up to 1024.
func (r *Resampler) Process(in, out []float32) { r.r.Process(in, out) }

// Lag returns how many input frames the next output frame lies behind the end of
// the input so far: after n frames, it is the input's value at n-Lag, counting from 0.
func (r *Resampler) Lag() float64 { return r.r.Lag() }

// Reset forgets all input, and keeps the step.
func (r *Resampler) Reset() { r.r.Reset() }
