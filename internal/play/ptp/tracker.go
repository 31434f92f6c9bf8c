package ptp

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

const (
	readings  = 5
	clockStep = time.Millisecond // more than this is ptp4l setting the clock
	mostDrift = 1000e-6
	// The filter is a least-squares line through the first readings, and then keeps this memory.
	memory = 24
)

// tracker follows a device's offset and rate against the local clock.
type tracker struct {
	clock group.Clock
	count int
}

func (t *tracker) ready() bool { return t.count >= 2 }

// sample reads the device between two local readings, and takes the quickest of several tries.
func (t *tracker) sample(d device, correction time.Duration, now func() syncengine.Time) error {
	var local, reads syncengine.Time
	quickest := time.Hour
	for range readings {
		before := now()
		reading, err := d.read()
		if err != nil {
			t.count = 0
			return err
		}
		if took := now().Sub(before); took < quickest {
			quickest, local, reads = took, before.Add(took/2), reading
		}
	}
	t.observe(local, reads.Add(correction), quickest/2)
	return nil
}

func (t *tracker) observe(local, reads syncengine.Time, doubt time.Duration) {
	expected, passed := t.clock.At(local), local.Sub(t.clock.Local)
	off := reads.Sub(expected)
	if t.count == 0 || passed <= 0 || off.Abs() > clockStep+doubt {
		t.clock, t.count = group.Clock{Local: local, Reads: reads, Drift: t.clock.Drift}, 1
		return
	}
	t.count = min(t.count+1, memory)
	n := float64(t.count)
	drift := t.clock.Drift + 6/(n*(n+1))*float64(off)/float64(passed)
	t.clock = group.Clock{
		Local: local, Reads: expected.Add(time.Duration(2 * (2*n - 1) / (n * (n + 1)) * float64(off))),
		Drift: min(max(drift, -mostDrift), mostDrift),
	}
}
