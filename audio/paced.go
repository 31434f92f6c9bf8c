package audio

import (
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio/internal/card"
	"github.com/playoutd/playoutd/audio/internal/ring"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	pacedCatchUp = time.Second // after a longer pause the device slips
)

// paced is a device without hardware, whose crystal is the monotonic clock.
type paced struct {
	ring   *ring.Ring
	period []float32
	lead   time.Duration // from draining a period to presenting it
	tap    func([]float32, syncengine.Time)
	file   *wavFile // nil on the virtual device
}

func openPaced(o Options, rate, channels int) (*paced, error) {
	memory, err := ring.NewFile()
	if err != nil {
		return nil, err
	}
	defer memory.Close()
	lead := card.Period(o.Buffer)
	frames := rate / int(time.Second/lead)
	p := &paced{period: make([]float32, frames*channels), lead: lead, tap: o.Tap}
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
	start, rate := monotime.Now().Add(p.lead), syncengine.Samples(p.ring.Rate)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		frame := p.ring.Taken()
		at := start.Add(time.Duration(frame/rate)*time.Second + time.Duration(frame%rate)*time.Second/time.Duration(rate))
		timer.Reset(at.Sub(monotime.Now()) - p.lead)
		select {
		case <-quit:
			return nil
		case <-timer.C:
		}
		if late := monotime.Now().Sub(at); late > pacedCatchUp {
			start = start.Add(late + p.lead)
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
