package kms

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// maxModeTries bounds the search when the card cannot drive the preferred mode.
const maxModeTries = 16

var (
	errUnplugged = errors.New("no display is connected; check the cable and that it is switched on")
	errNoRoute   = errors.New("the card has no way to put XRGB8888 on its display")
	errNotMaster = errors.New("another program controls the display; stop the desktop, or use the video device x11")
)

// Open takes the first connected display of a card, in its preferred mode, and
// shows black. The card's other displays go dark until Close.
func Open(path string) (*Output, error) {
	c, err := openNode(path)
	if err != nil {
		return nil, explain(err)
	}
	o := &Output{card: c}
	if err := o.start(); err != nil {
		o.Close()
		return nil, err
	}
	return o, nil
}

func explain(err error) error {
	if errors.Is(err, unix.EACCES) || errors.Is(err, unix.EPERM) {
		return fmt.Errorf("%w; add this user to the group video", err)
	}
	return err
}

func (c *connector) usable() bool { return c.connection != disconnected && len(c.modes) > 0 }

func (o *Output) start() error {
	s, err := surveyConnectors(o.card)
	if err != nil {
		return err
	}
	// Composite and some panels cannot tell if they are connected, so they come last.
	slices.SortStableFunc(s.connectors, func(a, b connector) int { return cmp.Compare(a.connection, b.connection) })
	chosen := slices.IndexFunc(s.connectors, func(c connector) bool { return c.usable() })
	if chosen < 0 {
		return errUnplugged
	}
	if err := s.complete(); err != nil {
		return fmt.Errorf("cannot read the card's planes: %w", err)
	}
	if o.connector = &s.connectors[chosen]; !o.route(s) {
		return errNoRoute
	}
	for _, o.mode = range o.connector.modes[:min(len(o.connector.modes), maxModeTries)] {
		if err = o.setMode(s); err == nil {
			o.hasVblank = !errors.Is(call(o.card, cmdGetSequence, &getSequence{crtc: o.crtc.id}), unix.EOPNOTSUPP)
			return nil
		}
		if errors.Is(err, unix.EACCES) {
			return errNotMaster
		}
	}
	return fmt.Errorf("cannot set a mode on %s: %w", o.connector.name, err)
}

// route chooses a CRTC and lists its planes. It keeps to those in use, as the
// kernel will not move a plane between CRTCs in one step.
func (o *Output) route(s *survey) bool {
	current := o.connector.properties["CRTC_ID"].value
	for i := range s.crtcs {
		crtc := &s.crtcs[i]
		if o.connector.possibleCRTCs&(1<<i) == 0 || o.crtc != nil && uint64(crtc.id) != current {
			continue
		}
		var primary *plane
		var overlays []*plane
		for j := range s.planes {
			p := &s.planes[j]
			switch on := p.properties["CRTC_ID"].value; {
			case p.possibleCRTCs&(1<<i) == 0:
			case p.is(planeOverlay):
				overlays = append(overlays, p)
			case p.is(planePrimary) && p.offers(Layer{Format: XRGB}) && (on == uint64(crtc.id) || on == 0 && primary == nil):
				primary = p
			}
		}
		if primary != nil {
			o.crtc, o.planes = crtc, append([]*plane{primary}, overlays...)
		}
	}
	return o.crtc != nil
}

// setMode states the whole card, since the last program may have left anything on.
func (o *Output) setMode(s *survey) (err error) {
	blob := createBlob{data: address{unsafe.Pointer(&o.mode)}, length: uint32(unsafe.Sizeof(o.mode))}
	if err := call(o.card, cmdCreateBlob, &blob); err != nil {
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
	c.set(&o.connector.object, "CRTC_ID", uint64(o.crtc.id))
	c.set(&o.connector.object, "link-status", linkGood)
	c.set(o.crtc, "ACTIVE", 1)
	c.set(o.crtc, "MODE_ID", uint64(blob.id))
	c.show(black.plane, o.crtc.id, black)
	if err := c.apply(o.card, flagAllowModeset, 0); err != nil {
		black.free(o.card)
		return err
	}
	o.black, o.front = black, black
	return nil
}

// WholeScreen returns the layer that every card can show.
func (o *Output) WholeScreen() Layer {
	size := image.Pt(int(o.mode.width), int(o.mode.height))
	return Layer{Format: XRGB, Size: size, Target: image.Rectangle{Max: size}}
}
