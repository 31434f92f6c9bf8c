package kms

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	pollInterval = time.Second
	// settleTime is how long a plugging or unplugging must last to count. A
	// television pulses its hot-plug line as it goes to and from standby.
	settleTime = 3 * time.Second
	linkGood   = 0
)

var (
	errLinkBad     = errors.New("the link to the display has failed")
	errNewDisplay  = errors.New("another display has been connected")
	errOtherTiming = errors.New("the display has been swapped for one with other modes")
)

// hotplugWatch follows the connectors that are lit, or that would be.
type hotplugWatch struct {
	ports []port
	// wantsMore says that a display on an unlit connector would be used.
	wantsMore bool
	mode      Mode
	next      syncengine.Time

	// The memory for poll's question.
	argument getConnector
	oneMode  [1]modeInfo
	ids      [64]uint32
	values   [64]uint64
}

type port struct {
	*connector
	lit           bool
	seen, settled uint32 // connections
	since         syncengine.Time
	wasAway       bool
}

func newHotplugWatch(connectors []*connector, lit []*Output, wish Wish) hotplugWatch {
	w := hotplugWatch{wantsMore: wish.Connectors != nil || lit[0].connector.connection != connected, mode: wish.Mode}
	for _, c := range connectors {
		if isLit := slices.ContainsFunc(lit, func(o *Output) bool { return o.connector == c }); isLit || w.wantsMore {
			w.ports = append(w.ports, port{connector: c, lit: isLit, seen: c.connection, settled: c.connection})
		}
	}
	return w
}

// poll fails if all the displays have gone, a better one has come, or a mode must be set again.
func (w *hotplugWatch) poll(c card) error {
	now, anyLeft := c.now(), false
	w.next = now.Add(pollInterval)
	for i := range w.ports {
		p := &w.ports[i]
		if err := w.read(c, p, now); err != nil {
			return err
		}
		if p.seen != p.settled && now.Sub(p.since) >= settleTime {
			if p.settled = p.seen; !p.lit && p.settled == connected {
				return errNewDisplay
			}
		}
		anyLeft = anyLeft || p.lit && p.settled != disconnected
	}
	if !anyLeft {
		return ErrUnplugged
	}
	return nil
}

func (w *hotplugWatch) read(c card, p *port, now syncengine.Time) error {
	// With room for a mode, the kernel answers from memory and does not probe.
	w.argument = getConnector{
		id: p.id, modes: addressOf(w.oneMode[:]), modeCount: 1,
		properties: addressOf(w.ids[:]), values: addressOf(w.values[:]), propertyCount: uint32(len(w.ids)),
	}
	if err := call(c, cmdGetConnector, &w.argument); err != nil {
		return fmt.Errorf("the card has gone: %w", err)
	}
	if w.argument.connection != p.seen {
		p.seen, p.since, p.wasAway = w.argument.connection, now, true
	}
	for i, id := range w.ids[:min(int(w.argument.propertyCount), len(w.ids))] {
		if id == p.properties["link-status"].id && w.values[i] != linkGood && p.lit && p.seen != disconnected {
			return errLinkBad
		}
	}
	return nil
}

// probe reads the modes of a display that has come back, which is slow, and
// fails if it would now be given another.
func (w *hotplugWatch) probe(c card) error {
	for i := range w.ports {
		p := &w.ports[i]
		if !p.lit || !p.wasAway || p.seen != connected || c.now().Sub(p.since) < settleTime {
			continue
		}
		p.wasAway = false
		s := survey{card: c}
		if now := s.connector(p.id); now.usable() && w.mode.rank(now.modes)[0] != w.mode.rank(p.modes)[0] {
			return errOtherTiming
		}
	}
	return nil
}
