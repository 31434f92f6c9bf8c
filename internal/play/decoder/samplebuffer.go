package decoder

import "github.com/playoutd/playoutd/internal/base/realtime"

// segment is a run of sample frames that have one layout.
type segment struct{ channels, frames int }

// sampleBuffer is a queue of decoded sound, whose layout may change along it.
// The engine knows where in time the frames lie, and bounds their number.
type sampleBuffer struct {
	samples      []float32
	first, count int
	segments     []segment
}

func (b *sampleBuffer) clear() { b.first, b.count, b.segments = 0, 0, b.segments[:0] }

// reserve takes memory for so many samples in all, and keeps those that it has.
func (b *sampleBuffer) reserve(size int) {
	if size <= cap(b.samples) {
		return
	}
	larger := realtime.Untouched[float32](size)[:b.count]
	b.peek(larger)
	b.samples, b.first = larger, 0
}

// widen lets the ring use more of its memory. It stays as short as it can, so that the rest is never touched.
func (b *sampleBuffer) widen(size int) {
	was := len(b.samples)
	if size <= was {
		return
	}
	b.samples = b.samples[:min(2*size, cap(b.samples))]
	if b.first+b.count > was {
		moved := len(b.samples) - was
		copy(b.samples[b.first+moved:], b.samples[b.first:was])
		b.first += moved
	}
}

// push needs room to have been reserved. Unless join is set, the samples are a segment of their own.
func (b *sampleBuffer) push(samples []float32, channels int, join bool) {
	b.widen(b.count + len(samples))
	n := copy(b.samples[(b.first+b.count)%len(b.samples):], samples)
	copy(b.samples, samples[n:])
	b.count += len(samples)
	if last := len(b.segments) - 1; join && last >= 0 && b.segments[last].channels == channels {
		b.segments[last].frames += len(samples) / channels
	} else {
		b.segments = append(b.segments, segment{channels, len(samples) / channels})
	}
}

func (b *sampleBuffer) peek(into []float32) {
	n := copy(into, b.samples[b.first:])
	copy(into[n:], b.samples)
}

// pop removes up to so many frames of the first segment. It copies them into scratch, unless that is nil.
func (b *sampleBuffer) pop(frames int, scratch []float32) (samples []float32, taken segment) {
	head := &b.segments[0]
	taken = segment{head.channels, min(frames, head.frames)}
	if scratch != nil {
		taken.frames = min(taken.frames, len(scratch)/head.channels)
		samples = scratch[:taken.frames*head.channels]
		b.peek(samples)
	}
	n := taken.frames * head.channels
	if b.first, b.count = (b.first+n)%len(b.samples), b.count-n; b.count == 0 {
		b.first = 0
	}
	if head.frames -= taken.frames; head.frames == 0 {
		b.segments = b.segments[:copy(b.segments, b.segments[1:])]
	}
	return samples, taken
}
