package kms

import (
	"cmp"
	"errors"
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// flipPatience is many refreshes, and enough for a card that copies each frame slowly.
	flipPatience  = 2 * time.Second
	checkInterval = time.Second
	linkGood      = 0
)

var (
	errFlipLost = errors.New("the display never finished a flip")
	errLinkBad  = errors.New("the link to the display has failed")
)

// Flip shows the back buffer at the next vblank, and returns the kernel's time for that.
func (o *Output) Flip() (syncengine.Time, error) {
	next, start := cmp.Or(o.back, o.front), monotime.Now()
	deadline := start.Add(flipPatience)
	o.flips++
	err := o.present(next, flagNonblock|flagFlipEvent)
	for errors.Is(err, unix.EBUSY) && monotime.Now() < deadline { // the last commit is still being cleared up
		time.Sleep(time.Millisecond)
		err = o.present(next, flagNonblock|flagFlipEvent)
	}
	if err != nil {
		return 0, fmt.Errorf("the display refused a flip: %w", err)
	}
	shown, err := o.awaitFlip(deadline)
	if err != nil {
		return 0, err
	}
	old := o.front
	o.front, o.back = next, nil
	o.retire(old)

	// Some drivers give no time, and a time namespace does not shift it.
	now, slack := monotime.Now(), o.mode.period()
	if shown < start.Add(-slack) || shown > now.Add(slack) {
		shown = now
	}
	if now >= o.nextCheck { // flips go on with the cable out
		err = o.Check()
	}
	return shown, err
}

// awaitFlip reads events. We ask for no other kind, so they are all of one size.
func (o *Output) awaitFlip(deadline syncengine.Time) (syncengine.Time, error) {
	const size = int(unsafe.Sizeof(vblankEvent{}))
	raw := unsafe.Slice((*byte)(unsafe.Pointer(&o.events)), len(o.events)*size)
	for {
		left := max(deadline.Sub(monotime.Now()), 0)
		n, err := o.card.readEvents(raw, left)
		if err != nil {
			return 0, fmt.Errorf("the card has gone: %w", err)
		}
		for _, e := range o.events[:n/size] {
			if e.kind == eventFlipComplete && e.userData == o.flips {
				return syncengine.Time(time.Duration(e.seconds)*time.Second + time.Duration(e.microseconds)*time.Microsecond), nil
			}
		}
		if left == 0 {
			return 0, errFlipLost
		}
	}
}

// connectorStatus is the memory for Check's question.
type connectorStatus struct {
	argument getConnector
	mode     [1]modeInfo
	ids      [64]uint32
	values   [64]uint64
}

// Check fails if the display has been unplugged, or needs its mode set again.
func (o *Output) Check() error {
	o.nextCheck = monotime.Now().Add(checkInterval)
	s := &o.status
	// With room for a mode, the kernel answers from memory and does not probe.
	s.argument = getConnector{
		id: o.connector.id, modes: addressOf(s.mode[:]), modeCount: 1,
		properties: addressOf(s.ids[:]), values: addressOf(s.values[:]), propertyCount: uint32(len(s.ids)),
	}
	if err := call(o.card, cmdGetConnector, &s.argument); err != nil {
		return fmt.Errorf("the card has gone: %w", err)
	}
	if s.argument.connection == disconnected {
		return errUnplugged
	}
	for i, id := range s.ids[:min(int(s.argument.propertyCount), len(s.ids))] {
		if id == o.connector.properties["link-status"].id && s.values[i] != linkGood {
			return errLinkBad
		}
	}
	return nil
}
