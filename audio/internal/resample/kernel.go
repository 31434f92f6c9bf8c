package resample

// job is a block of two channels, which share the work of interpolating the filter.
type job struct {
	inA, inB, outA, outB, table []float32
	taps, phases                int
	frames, stride              int // frames is at least 1; stride is in samples of out
	position, step              uint64
}

// A kernel does a job. Those in assembly check no bounds.
type kernel func(job)

func portableKernel(j job) {
	for i := range j.frames {
		first, phase := int(j.position/one), j.position%one*uint64(j.phases)
		between := float32(phase%one) / one
		below := j.table[int(phase/one)*j.taps:][:j.taps]
		above := j.table[int(phase/one+1)*j.taps:][:len(below)]
		a, b := j.inA[first:][:len(below)], j.inB[first:][:len(below)]
		var sumA, sumB float32
		for k, h := range below {
			h += between * (above[k] - h)
			sumA += h * a[k]
			sumB += h * b[k]
		}
		j.outA[i*j.stride], j.outB[i*j.stride] = sumA, sumB
		j.position += j.step
	}
}
