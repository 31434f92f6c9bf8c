package kms

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

var (
	// ErrNoConnector says that a card lacks a connector that was named.
	ErrNoConnector = errors.New("there is no such connector")
	// ErrUnplugged says that no display is at the end of the cable.
	ErrUnplugged = errors.New("no display is connected; check the cable and that it is switched on")

	errNoRoute   = errors.New("the card has no way to put XRGB8888 on its display")
	errNotMaster = errors.New("another program controls the display; stop the desktop, or use the video device x11")
)

// Wish says which displays to light, and how.
type Wish struct {
	// Connectors are all lit, as far as they have displays. With none, the best one is.
	Connectors []string
	// Detected passes over connectors that cannot tell if they have a display.
	Detected bool
	Mode     Mode
}

// Device is an open card, for one goroutine.
type Device struct {
	// Outputs has at least one. Flip waits for the first.
	Outputs []*Output

	card    card
	events  [8]vblankEvent
	hotplug hotplugWatch
}

// Open lights displays and shows black. The card's others go dark until Close.
func Open(path string, wish Wish) (*Device, error) {
	c, err := openNode(path)
	if err != nil {
		return nil, explain(err)
	}
	d := &Device{card: c}
	if err := d.start(wish); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func explain(err error) error {
	if errors.Is(err, unix.EACCES) || errors.Is(err, unix.EPERM) {
		return fmt.Errorf("%w; add this user to the group video", err)
	}
	return err
}

func (c *connector) usable() bool { return c.connection != disconnected && len(c.modes) > 0 }

// candidates returns the connectors that the wish allows, best first.
func (s *survey) candidates(wish Wish) (list []*connector, err error) {
	for _, name := range wish.Connectors {
		i := slices.IndexFunc(s.connectors, func(c connector) bool { return strings.EqualFold(c.name, name) })
		if i < 0 {
			return nil, fmt.Errorf("%w as %s", ErrNoConnector, name)
		}
		list = append(list, &s.connectors[i])
	}
	if list == nil {
		for i := range s.connectors {
			list = append(list, &s.connectors[i])
		}
		// Composite and some panels cannot tell if they are connected, so they come last.
		slices.SortStableFunc(list, func(a, b *connector) int { return cmp.Compare(a.connection, b.connection) })
	}
	return list, nil
}

func (d *Device) start(wish Wish) error {
	s, err := surveyConnectors(d.card)
	if err != nil {
		return err
	}
	candidates, err := s.candidates(wish)
	if err != nil {
		return err
	}
	wanted := func(c *connector) bool { return c.usable() && (c.connection == connected || !wish.Detected) }
	if !slices.ContainsFunc(candidates, wanted) {
		return ErrUnplugged
	}
	if err := s.complete(); err != nil {
		return fmt.Errorf("cannot read the card's planes: %w", err)
	}
	for i, c := range candidates {
		if !wanted(c) || wish.Connectors == nil && d.Outputs != nil {
			continue
		}
		o := &Output{card: d.card, connector: c, Position: min(i, max(len(wish.Connectors)-1, 0))}
		if err = o.light(s, wish, d.Outputs); err == nil {
			d.Outputs = append(d.Outputs, o)
		} else if d.Outputs != nil {
			d.Outputs[0].remark += "; " + err.Error()
		}
	}
	if d.Outputs == nil {
		return err
	}
	d.hotplug = newHotplugWatch(candidates, d.Outputs, wish)
	return nil
}

// Close frees everything, and the kernel brings its console back.
func (d *Device) Close() error {
	err := d.card.close() // which frees the framebuffers
	for _, o := range d.Outputs {
		for _, b := range append(o.buffers, o.black) {
			if b.owner != nil {
				b.owner.Release()
			} else {
				_ = d.card.munmap(b.memory) // it was mapped
			}
		}
	}
	d.Outputs = nil
	return err
}
