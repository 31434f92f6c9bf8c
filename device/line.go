// Package device drives a board's hardware besides sound and screen: GPIO
// lines, the watchdog, and the sensors for heat and power.
//
// GPIO goes through periph's character-device driver alone. Its register
// drivers would take a Pi 5 for a Pi 4.
package device

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"
)

// Line is one GPIO line, for one goroutine. It is active when high, unless inverted.
type Line struct {
	pin      gpio.PinIO
	inverted bool
	driven   bool
}

// NewLine wraps any pin of periph's, such as one on a port expander.
func NewLine(pin gpio.PinIO, inverted bool) *Line { return &Line{pin: pin, inverted: inverted} }

// OpenLine finds a line by its name ("GPIO17"), by chip and number
// ("gpiochip0:17"), or by its number on the first chip that has one of the
// labels in chips, or on the only chip. A leading "!" inverts it.
func OpenLine(name string, chips ...string) (*Line, error) {
	// periph looks for chips only once, so it must not look before they are usable.
	paths, _ := filepath.Glob("/dev/gpiochip*")
	if len(paths) == 0 {
		return nil, errors.New("this machine has no GPIO chip")
	}
	for _, path := range paths {
		if err := unix.Access(path, unix.R_OK); err != nil {
			return nil, fmt.Errorf("%s: %w; add this user to the group gpio", path, err)
		}
	}
	if _, err := driverreg.Init(); err != nil {
		return nil, err
	}
	name, inverted := strings.CutPrefix(name, "!")
	pin := findLine(name, chips)
	if pin == nil {
		return nil, fmt.Errorf("there is no GPIO line %q; give a name such as GPIO17, or a chip and number such as gpiochip0:17", name)
	}
	return NewLine(pin, inverted), nil
}

func findLine(name string, labels []string) *gpioioctl.GPIOLine {
	if chip, number, found := strings.Cut(name, ":"); found {
		name, labels = number, []string{chip}
	}
	number, err := strconv.Atoi(name)
	for _, chip := range gpioioctl.Chips {
		wanted := slices.Contains(labels, chip.Label()) || slices.Contains(labels, chip.Name()) ||
			len(labels) == 0 && len(gpioioctl.Chips) == 1
		if err == nil && wanted && number >= 0 && number < chip.LineCount() {
			return chip.ByNumber(number)
		}
		if line := chip.ByName(name); line != nil && name != "" {
			return line
		}
	}
	return nil
}

// Set makes the line an output, and drives it.
func (l *Line) Set(active bool) error {
	l.driven = true
	return l.pin.Out(gpio.Level(active != l.inverted))
}

// Listen makes the line an input that reads as idle when nothing drives it.
func (l *Line) Listen(idle bool) error {
	l.driven = false
	if idle != l.inverted {
		return l.pin.In(gpio.PullUp, gpio.NoEdge)
	}
	return l.pin.In(gpio.PullDown, gpio.NoEdge)
}

// Active reads the line. Call Listen first.
func (l *Line) Active() bool { return bool(l.pin.Read()) != l.inverted }

// Close makes an output inactive, and releases the line.
func (l *Line) Close() (err error) {
	if l.driven {
		err = l.Set(false)
	}
	if pin, ok := l.pin.(interface{ Close() }); ok {
		pin.Close()
	}
	return err
}
