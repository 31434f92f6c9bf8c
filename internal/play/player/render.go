package player

import (
	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	maxBlockFrames = 1024
	// The resampler's input for one block, at ten times the nominal step.
	maxStep = 10
)

// renderer turns stored samples into the card's: mix, conceal, resample.
type renderer struct {
	output    *audio.Output
	mixer     *audio.Mixer
	concealer *audio.Concealer
	resampler *audio.Resampler
	maxStep   float64

	channels           int // of the stored samples
	stored, mixed, out []float32
}

func newRenderer(output *audio.Output, mixer *audio.Mixer, rate, channels int) *renderer {
	step := maxStep * float64(rate) / float64(output.Rate())
	frames := int(step*float64(output.Rate())/200) + 2*maxBlockFrames
	return &renderer{
		output: output, mixer: mixer, channels: channels, maxStep: step,
		concealer: audio.NewConcealer(output.Channels(), rate),
		resampler: audio.NewResampler(output.Channels(), rate, output.Rate()),
		stored:    make([]float32, frames*channels),
		mixed:     make([]float32, frames*output.Channels()),
		out:       make([]float32, maxBlockFrames*output.Channels()),
	}
}

// render tells the engine where the DAC is, and writes the blocks that it plans.
func (p *Player) render(now syncengine.Time) {
	s := &p.sound
	s.buffer.drop(p.engine.StaleSound(now) * s.channels)
	output := s.card.output
	if output == nil {
		return
	}
	for position, ok := output.NextPosition(); ok; position, ok = output.NextPosition() {
		p.engine.CardPosition(position.Frame, position.At, position.Slipped)
		if position.Slipped && p.engine.Buffered(syncengine.Audio, now) > 0 {
			s.card.underruns++
			p.dropouts.add(now, syncengine.Audio, stats.DeviceFault)
		}
	}
	r := s.renderer
	if r == nil {
		return
	}
	for {
		block, due := p.engine.PlanSound(now, output.Taken(), r.resampler.Lag())
		if !due {
			return
		}
		r.resampler.SetStep(min(block.Step, r.maxStep))
		in, out := r.mixed[:r.resampler.Need(block.Frames)*output.Channels()], r.out[:block.Frames*output.Channels()]
		p.gather(now, r, in)
		r.resampler.Process(in, out)
		output.WriteAt(block.Position, out)
	}
}

// gather fills the resampler's input, piece by piece.
func (p *Player) gather(now syncengine.Time, r *renderer, in []float32) {
	buffer, outputs := &p.sound.buffer, r.output.Channels()
	for len(in) > 0 {
		piece := p.engine.Feed(now, len(in)/outputs)
		buffer.drop(piece.Drop * r.channels)
		part := in[:piece.Frames*outputs]
		switch piece.From {
		case syncengine.Stored:
			if piece.Splice {
				r.concealer.Splice()
			}
			stored := r.stored[:piece.Frames*r.channels]
			buffer.pop(stored)
			r.mixer.Mix(stored, part)
			r.concealer.Pass(part)
		case syncengine.Concealed:
			r.concealer.Conceal(part)
		case syncengine.Silence:
			r.concealer.FadeOut(part)
		}
		in = in[len(part):]
	}
}
