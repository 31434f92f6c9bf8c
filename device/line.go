// Package device drives a board's hardware besides sound and screen: GPIO
// lines, the watchdog, and the sensors for heat and power.
//
// It makes the GPIO ioctls itself. periph's register drivers take a Pi 5 for a
// Pi 4, and its character-device driver closes other files' descriptors where
// /dev/gpiochip4 is a link to gpiochip0, as on Raspberry Pi OS.
package device

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"periph.io/x/conn/v3/gpio"
)

// pin is the part of periph's gpio.PinIO that a Line needs.
type pin interface {
	In(gpio.Pull, gpio.Edge) error
	Out(gpio.Level) error
	Read() gpio.Level
}

// Line is one GPIO line, for one goroutine. It is active when high, unless inverted.
type Line struct {
	pin      pin
	inverted bool
	driven   bool
}

// NewLine wraps any pin of periph's, such as one on a port expander.
func NewLine(pin gpio.PinIO, inverted bool) *Line { return &Line{pin: pin, inverted: inverted} }

// OpenLine finds a line by its name ("GPIO17"), by chip and number
// ("gpiochip0:17"), or by its number on the first chip that has one of the
// labels in chips, or on the only chip. A leading "!" inverts it.
func OpenLine(name string, chips ...string) (*Line, error) {
	paths, _ := filepath.Glob("/dev/gpiochip*")
	if len(paths) == 0 {
		return nil, errors.New("this machine has no GPIO chip")
	}
	var found []chip
	var unreadable error
	for _, path := range paths {
		switch c, err := readChip(path); {
		case errors.Is(err, fs.ErrPermission):
			unreadable = fmt.Errorf("%w; add this user to the group gpio", err)
		case err != nil:
			unreadable = err
		default:
			found = append(found, c)
		}
	}
	name, inverted := strings.CutPrefix(name, "!")
	if pin := findLine(found, name, chips); pin != nil {
		return &Line{pin: pin, inverted: inverted}, nil
	}
	if unreadable != nil {
		return nil, unreadable
	}
	return nil, fmt.Errorf("there is no GPIO line %q; give a name such as GPIO17, or a chip and number such as gpiochip0:17", name)
}

// findLine takes a link to a chip as another name for it.
func findLine(chips []chip, name string, labels []string) *chipPin {
	if chip, number, found := strings.Cut(name, ":"); found {
		name, labels = number, []string{chip}
	}
	number, err := strconv.Atoi(name)
	onlyOne := !slices.ContainsFunc(chips, func(c chip) bool { return c.name != chips[0].name })
	// A name may be on several chips, and the header's is labelled as a pin controller.
	for _, prefix := range []string{"pinctrl-", ""} {
		for _, c := range chips {
			wanted := slices.Contains(labels, c.label) || slices.Contains(labels, filepath.Base(c.path)) || len(labels) == 0 && onlyOne
			offset := slices.Index(c.lines, name)
			if err == nil && wanted && number < len(c.lines) {
				offset = number
			}
			if offset >= 0 && name != "" && strings.HasPrefix(c.label, prefix) {
				return &chipPin{path: c.path, offset: uint32(offset)}
			}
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
