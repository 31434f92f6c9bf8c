// Package resample is a polyphase windowed-sinc resampler with a variable ratio.
// It is written here because libsamplerate and libsoxr do not tell their delay
// to a fraction of a frame, nor how much input a block needs. It has no cgo, so
// that it is easily tested for other processors.
package resample

import "math"

const (
	maxBlock   = 1024 // output frames in one call
	maxStretch = 10   // how far the step may stray from nominal, either way
	one        = 1 << 32
)

// Resampler is documented by its wrapper in package audio.
type Resampler struct {
	filter  filter
	kernel  kernel
	nominal float64
	history [][]float32 // for each channel
	have    int         // frames in history
	// The first tap of the next output frame, and its advance, in 1/one frames of history.
	position, step uint64
}

// New returns a resampler with the nominal step.
func New(channels, inRate, outRate int) *Resampler {
	r := &Resampler{
		filter: design(inRate, outRate), kernel: fastestKernel(),
		nominal: float64(inRate) / float64(outRate), history: make([][]float32, channels),
	}
	for c := range r.history {
		r.history[c] = make([]float32, r.filter.taps+int((maxBlock+1)*maxStretch*r.nominal)+2)
	}
	r.SetStep(r.nominal)
	r.Reset()
	return r
}

// Reset fills the filter with silence.
func (r *Resampler) Reset() {
	r.have, r.position = r.filter.taps-1, 0
	for _, h := range r.history {
		clear(h[:r.have])
	}
}

// SetStep sets the input frames for each output frame.
func (r *Resampler) SetStep(step float64) {
	if math.IsNaN(step) {
		step = r.nominal
	}
	r.step = uint64(min(max(step, r.nominal/maxStretch), r.nominal*maxStretch)*one + 0.5)
}

// Need returns the input frames that the next outFrames take.
func (r *Resampler) Need(outFrames int) int {
	if outFrames <= 0 {
		return 0
	}
	last := r.position + uint64(outFrames-1)*r.step
	return max(int(last/one)+r.filter.taps-r.have, 0)
}

// Lag returns the input frames from the next output frame to the end of the input.
func (r *Resampler) Lag() float64 {
	return float64(r.have-r.filter.centre()) - float64(r.position)/one
}

// Process fills out. It pads input that is too short with silence, and ignores any excess.
func (r *Resampler) Process(in, out []float32) {
	channels := len(r.history)
	for len(out) >= channels {
		frames := min(len(out)/channels, maxBlock)
		in = r.take(in, r.Need(frames))
		r.produce(out, frames)
		out = out[frames*channels:]
	}
}

// take moves frames to the history and returns the rest of in.
func (r *Resampler) take(in []float32, frames int) []float32 {
	channels := len(r.history)
	given := min(frames, len(in)/channels)
	for c, h := range r.history {
		h = h[r.have : r.have+frames]
		for i := range h[:given] {
			h[i] = in[i*channels+c]
		}
		clear(h[given:])
	}
	r.have += frames
	return in[given*channels:]
}

func (r *Resampler) produce(out []float32, frames int) {
	channels := len(r.history)
	for a := 0; a < channels; a += 2 {
		b := min(a+1, channels-1) // an odd channel pairs with itself
		r.kernel(job{
			inA: r.history[a], inB: r.history[b], outA: out[a:], outB: out[b:], table: r.filter.table,
			taps: r.filter.taps, phases: r.filter.phases, frames: frames, stride: channels,
			position: r.position, step: r.step,
		})
	}
	r.position += uint64(frames) * r.step
	used := min(int(r.position/one), r.have)
	for _, h := range r.history {
		copy(h, h[used:r.have])
	}
	r.have -= used
	r.position -= uint64(used) * one
}
