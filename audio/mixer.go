package audio

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/audio/internal/ring"
)

// Mixer turns frames of one channel count into frames of another.
type Mixer struct {
	in, out int
	routes  []route
	same    bool // each output is the input of its number
}

// route adds a share of an input channel to an output channel.
type route struct {
	from, to int
	gain     float32
}

// NewMixer returns a mixer. An empty choice mixes up or down without clipping,
// with channels in FFmpeg's default order. Otherwise choice lists the source
// channel of each output, as a number from 1, "left" or "right": "3,4". A single
// one feeds all outputs, and outputs beyond a longer list are silent.
// "5.1" and "7.1" mix as the empty choice does.
func NewMixer(inChannels, outChannels int, choice string) (*Mixer, error) {
	return newMixer(inChannels, outChannels, choice, nil)
}

// surroundOutputs has the choices that name speakers, and their number.
var surroundOutputs = map[string]int{"5.1": 6, "7.1": 8}

func newMixer(inChannels, outChannels int, choice string, speakers []speaker) (*Mixer, error) {
	if min(inChannels, outChannels) < 1 || max(inChannels, outChannels) > ring.MaxChannels {
		return nil, fmt.Errorf("cannot mix %d channels to %d: use 1 to %d", inChannels, outChannels, ring.MaxChannels)
	}
	sources, err := parseChannels(choice, inChannels == 1)
	if err != nil {
		return nil, err
	}
	if len(sources) > outChannels {
		return nil, fmt.Errorf("channels %q: the device has only %d outputs; list fewer", choice, outChannels)
	}
	m := &Mixer{in: inChannels, out: outChannels}
	if len(sources) == 0 {
		m.routes, m.same = defaultRoutes(inChannels, outChannels, speakers), inChannels == outChannels && speakers == nil
	}
	for single := len(sources) == 1; single && len(sources) < outChannels; {
		sources = append(sources, sources[0])
	}
	for to, from := range sources {
		if from >= inChannels {
			return nil, fmt.Errorf("channels %q: the stream has no channel %d; choose from 1 to %d", choice, from+1, inChannels)
		}
		m.routes = append(m.routes, route{from, to, 1})
	}
	return m, nil
}

// CheckChannels checks the syntax of a choice for NewMixer, and returns how many
// outputs it asks for: 0 if it is empty.
func CheckChannels(choice string) (outputs int, err error) {
	sources, err := parseChannels(choice, false)
	return max(len(sources), surroundOutputs[strings.TrimSpace(choice)]), err
}

// parseChannels counts from 0. Both sides of a mono stream are its one channel.
func parseChannels(choice string, mono bool) (sources []int, err error) {
	if word := strings.TrimSpace(choice); word == "" || surroundOutputs[word] > 0 {
		return nil, nil
	}
	for word := range strings.SplitSeq(choice, ",") {
		word = strings.TrimSpace(word)
		n, _ := strconv.Atoi(word) // out of range on an error
		switch left, right := strings.EqualFold(word, "left"), strings.EqualFold(word, "right"); {
		case left, right && mono:
			n = 1
		case right:
			n = 2
		case n < 1 || n > ring.MaxChannels:
			return nil, fmt.Errorf("channels %q: %q is not a channel; use left, right or 1 to %d, as in 3,4, or else 5.1 or 7.1", choice, word, ring.MaxChannels)
		}
		sources = append(sources, n-1)
	}
	if len(sources) > ring.MaxChannels {
		return nil, fmt.Errorf("channels %q: list at most %d outputs", choice, ring.MaxChannels)
	}
	return sources, nil
}

// Mix writes the frames of in to out, which must have room and not overlap it.
func (m *Mixer) Mix(in, out []float32) {
	frames := len(in) / m.in
	out = out[:frames*m.out]
	if m.same {
		copy(out, in)
		return
	}
	clear(out)
	for _, r := range m.routes {
		for i := range frames {
			out[i*m.out+r.to] += r.gain * in[i*m.in+r.from]
		}
	}
}
