package decoder

import (
	"sync/atomic"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	maxBlockFrames = 1024
	// The resampler's input for one block is sized for this many times the nominal step.
	maxStep = 10
)

// Card names the sound device that sessions render for. The audio output sets it.
type Card struct {
	Output atomic.Pointer[audio.Output] // nil while there is none
	// Channels is the user's choice of the source channel for each output.
	Channels string
}

// renderer turns stored samples into the card's: mix, conceal, resample.
type renderer struct {
	output *audio.Output
	choice string
	rate   int
	mixers [media.MaxChannels + 1]struct { // by the source's channels
		*audio.Mixer
		err error
	}
	concealer *audio.Concealer
	resampler *audio.Resampler
	maxStep   float64

	in, out []float32 // of the block in hand
	filled  int
}

// connect follows a change of card or rate, and says whether there are both.
func (r *renderer) connect(card *Card, rate int) bool {
	output := card.Output.Load()
	if output != r.output || rate != r.rate {
		*r = renderer{output: output, choice: card.Channels, rate: rate}
		if output != nil && rate > 0 {
			r.maxStep = maxStep * float64(rate) / float64(output.Rate())
			r.concealer = audio.NewConcealer(output.Channels(), rate)
			r.resampler = audio.NewResampler(output.Channels(), rate, output.Rate())
			r.in = make([]float32, (maxStep*rate/200+2*maxBlockFrames)*output.Channels())
			r.out = make([]float32, maxBlockFrames*output.Channels())
		}
	}
	return r.resampler != nil
}

func (r *renderer) mixer(channels int) (*audio.Mixer, error) {
	m := &r.mixers[channels]
	if m.Mixer == nil && m.err == nil {
		m.Mixer, m.err = r.output.NewMixer(channels, r.choice)
	}
	return m.Mixer, m.err
}

func (r *renderer) begin(block syncengine.SoundBlock) int {
	r.resampler.SetStep(min(block.Step, r.maxStep))
	r.out, r.filled = r.out[:block.Frames*r.output.Channels()], 0
	return r.resampler.Need(block.Frames)
}

// next returns the next frames of the resampler's input, to be filled.
func (r *renderer) next(frames int) []float32 {
	part := r.in[r.filled:][:frames*r.output.Channels()]
	r.filled += len(part)
	return part
}

func (r *renderer) pass(samples []float32, layout segment) {
	part := r.next(layout.frames)
	if mixer, err := r.mixer(layout.channels); err == nil {
		mixer.Mix(samples, part)
	} else {
		clear(part) // Decode reports it
	}
	r.concealer.Pass(part)
}

func (r *renderer) end() []float32 {
	r.resampler.Process(r.in[:r.filled], r.out)
	return r.out
}
