package player

// sampleBuffer is the queue of decoded samples. The engine knows where in time
// they lie, and sees to it that they fit.
type sampleBuffer struct {
	samples      []float32
	first, count int
}

// resize empties the buffer and makes room for size samples.
func (b *sampleBuffer) resize(size int) {
	if size > cap(b.samples) {
		b.samples = make([]float32, size)
	}
	b.samples = b.samples[:size]
	b.clear()
}

func (b *sampleBuffer) clear() { b.first, b.count = 0, 0 }

func (b *sampleBuffer) push(samples []float32) {
	n := copy(b.samples[(b.first+b.count)%len(b.samples):], samples)
	copy(b.samples, samples[n:])
	b.count += len(samples)
}

func (b *sampleBuffer) pop(into []float32) {
	n := copy(into, b.samples[b.first:])
	copy(into[n:], b.samples)
	b.drop(len(into))
}

func (b *sampleBuffer) drop(n int) {
	if n > 0 {
		b.first, b.count = (b.first+n)%len(b.samples), b.count-n
	}
}
