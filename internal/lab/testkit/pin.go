package testkit

import (
	"sync/atomic"

	"periph.io/x/conn/v3/gpio"
)

// Pin is a GPIO pin with nothing wired to it: it has the level that it was
// last driven or pulled to. Only In, Out and Read may be called.
type Pin struct {
	gpio.PinIO
	high atomic.Bool
}

// In pulls the pin.
func (p *Pin) In(pull gpio.Pull, _ gpio.Edge) error { return p.Out(pull == gpio.PullUp) }

// Out drives the pin.
func (p *Pin) Out(level gpio.Level) error {
	p.high.Store(bool(level))
	return nil
}

// Read returns the level.
func (p *Pin) Read() gpio.Level { return gpio.Level(p.high.Load()) }
