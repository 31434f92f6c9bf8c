package audioout

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const meterWindow = 100 * time.Millisecond

// Peaks returns each channel's highest sample of late, after the volume, with full scale at 1.
func (o *Output) Peaks() []float64 {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.device == nil {
		return nil
	}
	m, peaks, end := &o.mix, make([]float64, o.mix.channels), o.device.Taken()
	for frame := max(end-o.frames(meterWindow), 0); frame < end; frame++ {
		for channel := range peaks {
			sum := float64(m.sample(frame, channel)) * o.gain
			peaks[channel] = max(peaks[channel], sum, -sum)
		}
	}
	return peaks
}

func (m *mix) sample(frame syncengine.Samples, channel int) (sum float32) {
	for _, l := range m.lanes {
		if frame >= l.start && frame < l.end {
			sum += l.gain(frame) * l.samples[int(frame%m.capacity)*m.channels+channel]
		}
	}
	return sum
}
