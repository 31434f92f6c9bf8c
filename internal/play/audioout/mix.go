package audioout

import (
	"math"
	"slices"

	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	chunkFrames = 256
	clean       = syncengine.Samples(math.MaxInt64)
)

// lane keeps what one session has rendered for the card, at full level, so that
// a fade can apply to sound that is already in the wave-out ring.
type lane struct {
	sound      *session.Sound
	samples    []float32          // a ring, addressed by the card's frames
	start, end syncengine.Samples // of what it holds

	// The gain ramps from before to after between two frames.
	before, after    float32
	rampFrom, rampTo syncengine.Samples
	fadedAt          syncengine.Time
}

func (l *lane) gain(frame syncengine.Samples) float32 {
	switch {
	case frame >= l.rampTo:
		return l.after
	case frame <= l.rampFrom:
		return l.before
	}
	x := float32(frame-l.rampFrom) / float32(l.rampTo-l.rampFrom)
	return l.before + (l.after-l.before)*x*x*(3-2*x)
}

// finished lets the session go once it has faded to zero.
func (l *lane) finished(now syncengine.Time) bool {
	if l.after > 0 || now < l.fadedAt {
		return false
	}
	l.sound.Release()
	return true
}

// mix sums the lanes.
type mix struct {
	lanes    []*lane
	channels int
	capacity syncengine.Samples
	changed  syncengine.Samples // the first frame to be written again
	chunk    []float32
}

// reset starts afresh for a card. Each lane takes the gain that it was heading for.
func (m *mix) reset(channels int, capacity syncengine.Samples) {
	m.channels, m.capacity, m.changed, m.chunk = channels, capacity, clean, make([]float32, chunkFrames*channels)
	for _, l := range m.lanes {
		*l = lane{sound: l.sound, samples: make([]float32, int(capacity)*channels), after: l.after, fadedAt: l.fadedAt}
	}
}

func (m *mix) fade(sound *session.Sound, gain float32, from, frames syncengine.Samples) *lane {
	at := slices.IndexFunc(m.lanes, func(l *lane) bool { return l.sound == sound })
	if at < 0 {
		at, m.lanes = len(m.lanes), append(m.lanes, &lane{sound: sound, samples: make([]float32, int(m.capacity)*m.channels)})
	}
	l := m.lanes[at]
	l.before, l.after, l.rampFrom, l.rampTo = l.gain(from), gain, from, from+frames
	if from < l.end {
		m.changed = min(m.changed, max(from, l.start))
	}
	return l
}

func (m *mix) put(l *lane, position syncengine.Samples, samples []float32) {
	if position != l.end {
		l.start = position
	}
	n := copy(l.samples[int(position%m.capacity)*m.channels:], samples)
	copy(l.samples, samples[n:])
	l.end = position + syncengine.Samples(len(samples)/m.channels)
	l.start, m.changed = max(l.start, l.end-m.capacity), min(m.changed, position)
}

func (m *mix) end() (end syncengine.Samples) {
	for _, l := range m.lanes {
		end = max(end, l.end)
	}
	return end
}

// ring is the wave-out ring.
type ring interface {
	WriteAt(position syncengine.Samples, samples []float32)
}

// write puts in the ring all that has changed and is not yet taken.
func (m *mix) write(taken syncengine.Samples, to ring) {
	for from, end := max(m.changed, taken), m.end(); from < end; from += chunkFrames {
		chunk := m.chunk[:int(min(end-from, chunkFrames))*m.channels]
		clear(chunk)
		for _, l := range m.lanes {
			for frame := max(from, l.start); frame < min(l.end, from+chunkFrames); frame++ {
				gain, out := l.gain(frame), chunk[int(frame-from)*m.channels:]
				for i, sample := range l.samples[int(frame%m.capacity)*m.channels:][:m.channels] {
					out[i] += gain * sample
				}
			}
		}
		to.WriteAt(from, chunk)
	}
	m.changed = clean
}
