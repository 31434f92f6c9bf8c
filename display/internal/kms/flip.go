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

// flipPatience is many refreshes, and enough for a card that copies each frame slowly.
const flipPatience = 2 * time.Second

var errFlipLost = errors.New("the display never finished a flip")

// Flip shows each output's back buffer at that output's next vblank. It waits
// only for the first output, and returns the kernel's time for its flip.
func (d *Device) Flip() (syncengine.Time, error) {
	first, start := d.Outputs[0], monotime.Now()
	deadline := start.Add(flipPatience)
	for _, o := range d.Outputs {
		o.due = o.back != nil
	}
	err := first.submit()
	for errors.Is(err, unix.EBUSY) && monotime.Now() < deadline { // the last commit is still being cleared up
		time.Sleep(time.Millisecond)
		err = first.submit()
	}
	for err == nil {
		if err = d.flipOthers(); err != nil || first.pending == nil {
			break
		}
		left := max(deadline.Sub(monotime.Now()), 0)
		if err = d.readEvents(left); err == nil && left == 0 && first.pending != nil {
			err = errFlipLost
		}
	}
	if err == nil && d.card.now() >= d.hotplug.next { // flips go on with the cable out
		err = d.hotplug.poll(d.card)
	}
	if err != nil {
		return 0, err
	}
	// Some drivers give no time, and a time namespace does not shift it.
	if now, slack := monotime.Now(), first.mode.period(); first.shown < start.Add(-slack) || first.shown > now.Add(slack) {
		return now, nil
	}
	return first.shown, nil
}

func (o *Output) submit() error {
	next := cmp.Or(o.back, o.front)
	switch err := o.present(next, flagNonblock|flagFlipEvent); {
	case errors.Is(err, unix.EBUSY):
		return err
	case err != nil:
		return fmt.Errorf("the display refused a flip: %w", err)
	}
	o.pending, o.back, o.due, o.submitted = next, nil, false, o.card.now()
	return nil
}

// flipOthers submits what the outputs after the first have waiting. One whose
// last flip is still pending keeps its picture until a later call.
func (d *Device) flipOthers() error {
	if err := d.Poll(); err != nil {
		return err
	}
	for _, o := range d.Outputs[1:] {
		switch {
		case o.pending != nil && d.card.now().Sub(o.submitted) > flipPatience:
			return errFlipLost
		case o.pending == nil && o.due:
			if err := o.submit(); err != nil && !errors.Is(err, unix.EBUSY) {
				return err
			}
		}
	}
	return nil
}

// Poll learns of flips that Flip did not wait for, which frees their old buffers for drawing.
func (d *Device) Poll() error {
	for _, o := range d.Outputs[1:] {
		if o.pending != nil {
			return d.readEvents(0)
		}
	}
	return nil
}

// readEvents ends pending flips. We ask for no other kind of event, so they are all of one size.
func (d *Device) readEvents(wait time.Duration) error {
	const size = int(unsafe.Sizeof(vblankEvent{}))
	n, err := d.card.readEvents(unsafe.Slice((*byte)(unsafe.Pointer(&d.events)), len(d.events)*size), wait)
	if err != nil {
		return fmt.Errorf("the card has gone: %w", err)
	}
	for _, e := range d.events[:n/size] {
		for _, o := range d.Outputs {
			if e.kind == eventFlipComplete && e.userData == uint64(o.crtc.id) && o.pending != nil {
				o.front, o.pending = o.pending, nil
				o.shown = syncengine.Time(time.Duration(e.seconds)*time.Second + time.Duration(e.microseconds)*time.Microsecond)
			}
		}
	}
	return nil
}

// Check does what is too slow for Flip. It fails if the card should be opened
// afresh, and says if it has changed a mode.
func (d *Device) Check() (modeset bool, err error) {
	if err := cmp.Or(d.hotplug.poll(d.card), d.hotplug.probe(d.card), d.flipOthers()); err != nil {
		return false, err
	}
	for _, o := range d.Outputs {
		o.sweep()
		modeset = o.matchRate() || modeset
	}
	return modeset, nil
}
