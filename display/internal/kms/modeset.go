package kms

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// maxModeTries bounds the search when the card cannot drive the best modes.
	maxModeTries = 16
	// spareBuffers is what a mode must leave room for, besides the black one.
	spareBuffers = 2
)

// light sets the best mode that the card can drive beside the outputs that are lit already.
func (o *Output) light(s *survey, wish Wish, lit []*Output) error {
	if !o.route(s, lit, max(len(wish.Connectors), 1)) {
		return errNoRoute
	}
	modes := wish.Mode.rank(o.connector.modes)
	err := o.setFirstMode(s, modes, spareBuffers)
	if errors.Is(err, unix.ENOMEM) { // a YUV plane may yet fit
		err = o.setFirstMode(s, modes, 0)
	}
	switch {
	case errors.Is(err, unix.EACCES):
		return errNotMaster
	case err != nil:
		return fmt.Errorf("cannot set a mode on %s: %w", o.connector.name, err)
	case !wish.Mode.allows(&o.mode):
		o.remark = fmt.Sprintf(", as %v is not to be had", wish.Mode)
	}
	o.hasVblank = !errors.Is(call(o.card, cmdGetSequence, &getSequence{crtc: o.crtc.id}), unix.EOPNOTSUPP)
	o.matcher = rateMatcher{on: wish.Mode.Match, patience: firstMatchAfter}
	s.forgetConsole()
	return nil
}

func (o *Output) setFirstMode(s *survey, modes []modeInfo, spare int) (err error) {
	tooLarge, tries := math.MaxInt, 0
	for _, o.mode = range modes {
		if o.mode.area() >= tooLarge {
			continue
		}
		switch err = o.setMode(s, spare); {
		case err == nil || errors.Is(err, unix.EACCES) || tries == maxModeTries:
			return err
		case errors.Is(err, unix.ENOMEM):
			tooLarge = o.mode.area()
		default:
			tries++
		}
	}
	return err
}

// route chooses a CRTC and lists its planes, with one share of the overlays. It keeps
// to those in use, as the kernel will not move a plane between CRTCs in one step.
func (o *Output) route(s *survey, lit []*Output, shares int) bool {
	current := o.connector.properties["CRTC_ID"].value
	for i := range s.crtcs {
		crtc := &s.crtcs[i]
		if o.connector.possibleCRTCs&(1<<i) == 0 || o.crtc != nil && uint64(crtc.id) != current ||
			slices.ContainsFunc(lit, func(other *Output) bool { return other.crtc == crtc }) {
			continue
		}
		var primary *plane
		var overlays []*plane
		for j := range s.planes {
			p := &s.planes[j]
			switch on := p.properties["CRTC_ID"].value; {
			case p.possibleCRTCs&(1<<i) == 0 || slices.ContainsFunc(lit, func(other *Output) bool { return slices.Contains(other.planes, p) }):
			case p.is(planeOverlay):
				overlays = append(overlays, p)
			case p.is(planePrimary) && p.offers(Layer{Format: XRGB}) && (on == uint64(crtc.id) || on == 0 && primary == nil):
				primary = p
			}
		}
		slices.SortStableFunc(overlays, func(a, b *plane) int { return cmp.Compare(a.properties["zpos"].value, b.properties["zpos"].value) })
		if left := shares - len(lit); primary != nil {
			o.crtc, o.planes = crtc, append([]*plane{primary}, overlays[:(len(overlays)+left-1)/left]...)
		}
	}
	return o.crtc != nil
}

// setMode states the whole card, since the last program may have left anything on.
func (o *Output) setMode(s *survey, spare int) error {
	if err := checkRoom(o.card, o.WholeScreen(), 1+spare); err != nil {
		return err
	}
	black, err := newBuffer(o.card, o.WholeScreen())
	if err != nil {
		return err
	}
	black.plane = o.planes[0]
	c := &o.commit
	c.reset()
	for i := range s.connectors {
		if other := &s.connectors[i]; other != o.connector && other.properties["CRTC_ID"].value != 0 {
			c.set(&other.object, "CRTC_ID", 0)
		}
	}
	for i := range s.crtcs {
		if other := &s.crtcs[i]; other != o.crtc && other.properties["MODE_ID"].value != 0 {
			c.set(other, "ACTIVE", 0)
			c.set(other, "MODE_ID", 0)
		}
	}
	for i := range s.planes {
		if other := &s.planes[i]; other != black.plane && other.properties["CRTC_ID"].value != 0 {
			c.hide(other)
		}
	}
	c.show(black.plane, o.crtc.id, black)
	if err := o.commitMode(o.mode); err != nil {
		black.free(o.card)
		return err
	}
	o.black, o.front = black, black
	return nil
}

// commitMode adds a mode to the commit in hand, and applies that.
func (o *Output) commitMode(mode modeInfo) error {
	blob := createBlob{data: address{unsafe.Pointer(&mode)}, length: uint32(unsafe.Sizeof(mode))}
	if err := call(o.card, cmdCreateBlob, &blob); err != nil {
		return err
	}
	c := &o.commit
	c.set(&o.connector.object, "CRTC_ID", uint64(o.crtc.id))
	c.set(&o.connector.object, "link-status", linkGood)
	c.set(o.crtc, "ACTIVE", 1)
	c.set(o.crtc, "MODE_ID", uint64(blob.id))
	err := c.apply(o.card, flagAllowModeset, 0)
	_ = call(o.card, cmdDestroyBlob, &blob.id) // the CRTC keeps it
	if err == nil {
		o.mode = mode
	}
	return err
}

// forgetConsole notes that the first modeset has switched off all that was on before it.
func (s *survey) forgetConsole() {
	forget := func(o object, name string) {
		if p, ok := o.properties[name]; ok {
			o.properties[name] = property{id: p.id}
		}
	}
	for _, c := range s.connectors {
		forget(c.object, "CRTC_ID")
	}
	for _, crtc := range s.crtcs {
		forget(crtc, "MODE_ID")
	}
	for _, p := range s.planes {
		forget(p.object, "CRTC_ID")
	}
}
