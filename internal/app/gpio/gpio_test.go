package gpio

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

type fakePlayer struct {
	sync.Mutex
	report     stats.Report
	nextSecond func() (syncengine.Time, bool)
}

func (p *fakePlayer) change(edit func(*stats.Report)) {
	p.Lock()
	defer p.Unlock()
	edit(&p.report)
}
func (p *fakePlayer) ReportInto(r *stats.Report) { p.change(func(own *stats.Report) { *r = *own }) }
func (p *fakePlayer) SetMute(muted bool) {
	p.change(func(r *stats.Report) { r.Audio.Muted = muted })
}
func (p *fakePlayer) NextSecond() (syncengine.Time, bool) { return p.nextSecond() }

func TestLinesFollowThePlayer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var led, button, amplifier testkit.Pin
		p := &fakePlayer{report: stats.Report{State: stats.Waiting}}
		go func() { _ = LED(t.Context(), device.NewLine(&led, false), p, false) }()
		go func() { _ = MuteButton(t.Context(), device.NewLine(&button, false), p) }()
		go func() { _ = Amplifier(t.Context(), device.NewLine(&amplifier, false), p) }()
		time.Sleep(step / 4)
		expect := func(when string, tenthsLit int, amplified gpio.Level) {
			lit := 0
			for range 10 {
				if time.Sleep(step); led.Read() {
					lit++
				}
			}
			if lit != tenthsLit || amplifier.Read() != amplified {
				t.Errorf("%s: the LED is lit for %d tenths and the amplifier is %v", when, lit, amplifier.Read())
			}
		}
		press := func() {
			_ = button.Out(gpio.Low)
			time.Sleep(step)
			_ = button.Out(gpio.High)
		}
		expect("waiting", 5, gpio.Low)
		p.change(func(r *stats.Report) { r.State, r.Audio.BufferMS = stats.Playing, 50 })
		expect("playing", 10, gpio.High)
		press()
		expect("muted", 9, gpio.Low)
		press()
		expect("unmuted", 10, gpio.High)
		p.change(func(r *stats.Report) { r.State, r.Audio.BufferMS = stats.NoSignal, 0 })
		expect("in a gap", 5, gpio.High)
		time.Sleep(amplifierHold)
		expect("long after", 5, gpio.Low)
	})
}

func TestOnePulseOnEachSecondOfADriftingStream(t *testing.T) {
	const second, start = syncengine.Time(1000300 * time.Microsecond), syncengine.Time(2500 * time.Millisecond)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var pin testkit.Pin
	var now syncengine.Time
	var rises []syncengine.Time
	p := &fakePlayer{nextSecond: func() (syncengine.Time, bool) { return (now/second + 1) * second, now > start }}
	err := pulse(ctx, device.NewLine(&pin, false), p, func() syncengine.Time { return now }, func(at syncengine.Time) {
		if pin.Read() {
			rises = append(rises, now)
		}
		if now = at; now > 6*second {
			stop()
		}
	})
	if want := []syncengine.Time{3 * second, 4 * second, 5 * second, 6 * second}; err != nil || !slices.Equal(rises, want) {
		t.Errorf("got %v, %v", rises, err)
	}
}
