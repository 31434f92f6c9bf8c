package audio

import "github.com/playoutd/playoutd/audio/internal/predict"

// The shape of a concealment, in milliseconds.
const (
	concealHold  = 60  // at full level
	concealEnd   = 150 // silent from here
	concealBlend = 5   // cross-fades and FadeOut
)

// Concealer hides gaps and jumps in sound. Every frame goes through it in order:
// real ones through Pass, and missing ones from Conceal or FadeOut.
type Concealer struct {
	channels         int
	hold, end, blend int // in frames
	analyser         *predict.Analyser
	voices           []predict.Voice
	history          []float32 // a ring of all that came out
	oldest           int

	predicting bool // the voices continue what came out last
	predicted  int  // frames since the voices were fitted; from end on they are silent
	fading     int  // frames into a FadeOut
	blended    int  // frames of real sound into a cross-fade
}

// NewConcealer returns a concealer that starts from silence.
func NewConcealer(channels, rate int) *Concealer {
	c := &Concealer{
		channels: channels, analyser: predict.NewAnalyser(rate),
		hold: rate * concealHold / 1000, end: rate * concealEnd / 1000, blend: max(rate*concealBlend/1000, 1),
	}
	for range channels {
		c.voices = append(c.voices, c.analyser.NewVoice())
	}
	c.history = make([]float32, len(c.analyser.Past)*channels)
	c.Reset()
	return c
}

// Reset returns to silence, from which the next Pass fades in.
func (c *Concealer) Reset() {
	clear(c.history)
	c.predicting, c.predicted, c.fading, c.blended = true, c.end, 0, 0
}

// Pass takes real sound. It changes only the first 5 ms after a gap or a Splice,
// which it cross-fades in place.
func (c *Concealer) Pass(samples []float32) {
	for rest := samples; c.predicting && len(rest) >= c.channels; rest = rest[c.channels:] {
		c.blended++
		share, level := ease(c.blended, c.blend), c.advance(false)
		for i := range c.voices {
			rest[i] *= share
			if level > 0 {
				rest[i] += (1 - share) * level * c.voices[i].Next()
			}
		}
		c.predicting = c.blended < c.blend
	}
	c.remember(samples)
}

// Conceal fills out with a continuation of the sound, which keeps its level for
// 60 ms and has faded to silence after 150 ms.
func (c *Concealer) Conceal(out []float32) { c.fill(out, false) }

// FadeOut is like Conceal, but reaches silence within 5 ms.
func (c *Concealer) FadeOut(out []float32) { c.fill(out, true) }

// Splice says that the next Pass does not continue the last frame.
func (c *Concealer) Splice() {
	if c.predicting && c.blended == 0 {
		return
	}
	frames := len(c.analyser.Past)
	for channel := range c.voices {
		at := c.oldest + channel
		for i := range frames {
			c.analyser.Past[i] = float64(c.history[at])
			if at += c.channels; at >= len(c.history) {
				at -= len(c.history)
			}
		}
		c.analyser.Fit(&c.voices[channel])
	}
	c.predicting, c.predicted, c.fading, c.blended = true, 0, 0, 0
}

func (c *Concealer) fill(out []float32, fade bool) {
	if len(out) == 0 {
		return
	}
	c.Splice()
	clear(out)
	for rest := out; len(rest) >= c.channels; rest = rest[c.channels:] {
		level := c.advance(fade)
		if level == 0 {
			break
		}
		for i := range c.voices {
			rest[i] = level * c.voices[i].Next()
		}
	}
	c.remember(out)
}

// advance moves on a frame and returns the level of the prediction there.
func (c *Concealer) advance(fade bool) float32 {
	c.predicted = min(c.predicted+1, c.end)
	if fade || c.fading > 0 {
		c.fading = min(c.fading+1, c.blend)
	}
	return ease(c.end-c.predicted, c.end-c.hold) * ease(c.blend-c.fading, c.blend)
}

func (c *Concealer) remember(samples []float32) {
	for len(samples) > 0 {
		n := copy(c.history[c.oldest:], samples)
		c.oldest = (c.oldest + n) % len(c.history)
		samples = samples[n:]
	}
}

// ease is an S-curve that rises from 0 to 1 as step reaches steps.
func ease(step, steps int) float32 {
	if step >= steps {
		return 1
	}
	x := float32(step) / float32(steps)
	return x * x * (3 - 2*x)
}
