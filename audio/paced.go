package audio

import (
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio/internal/ring"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	pacedPeriodsPerSecond = 100
	pacedLead             = 10 * time.Millisecond // from draining a period to presenting it
	pacedCatchUp          = time.Second           // after a longer pause the device slips
)

// paced is a device without hardware, whose crystal is the monotonic clock.
type paced struct {
	ring   *ring.Ring
	period []float32
	tap    func([]float32, syncengine.Time)
	file   *wavFile // nil on the virtual device
}

func openPaced(o Options, rate, channels int) (*paced, error) {
	memory, err := ring.NewFile()
	if err != nil {
		return nil, err
	}
	defer memory.Close()
	frames := rate / pacedPeriodsPerSecond
	p := &paced{period: make([]float32, frames*channels), tap: o.Tap}
	if p.ring, err = ring.Create(memory, rate, channels); err != nil {
		return nil, err
	}
	p.ring.SetPeriod(frames)
	if path, ok := strings.CutPrefix(o.Device, "wav:"); ok {
		if p.file, err = createWAV(path, rate, channels, len(p.period)); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *paced) run(quit <-chan struct{}, fail func(error)) {
	if err := p.play(quit); err != nil {
		fail(err)
	}
	if p.file != nil {
		if err := p.file.close(); err != nil {
			fail(err)
		}
	}
}

func (p *paced) play(quit <-chan struct{}) error {
	start, rate := monotime.Now().Add(pacedLead), syncengine.Samples(p.ring.Rate)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		frame := p.ring.Taken()
		at := start.Add(time.Duration(frame/rate)*time.Second + time.Duration(frame%rate)*time.Second/time.Duration(rate))
		timer.Reset(at.Sub(monotime.Now()) - pacedLead)
		select {
		case <-quit:
			return nil
		case <-timer.C:
		}
		if late := monotime.Now().Sub(at); late > pacedCatchUp {
			start = start.Add(late + pacedLead)
			p.ring.Slip()
			continue
		}
		if err := p.present(at); err != nil {
			return err
		}
	}
}

func (p *paced) present(at syncengine.Time) error {
	p.ring.Drain(p.period, at)
	if p.tap != nil {
		p.tap(p.period, at)
	}
	if p.file != nil {
		return p.file.write(p.period)
	}
	return nil
}
