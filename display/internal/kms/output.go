package kms

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// errRefused says that no plane can show a layer.
var errRefused = errors.New("no plane can show the picture")

// Output is a lit display, for one goroutine.
type Output struct {
	card      card
	connector *connector
	crtc      *object
	planes    []*plane // the primary, then the overlays
	mode      modeInfo
	hasVblank bool

	black       *Buffer // the first thing shown, and what lies under an overlay
	front, back *Buffer // on the screen; waiting for Flip, or nil
	pair        [2]*Buffer
	refused     []Layer // the latest, so as not to ask again for each picture

	commit    commit
	flips     uint64
	events    [8]vblankEvent
	status    connectorStatus
	nextCheck syncengine.Time
}

// String names the connector and its mode.
func (o *Output) String() string { return o.connector.name + ", " + o.mode.String() }

// PixelAspect returns a screen pixel's width over its height.
func (o *Output) PixelAspect() float64 { return o.mode.pixelAspect() }

// Refresh returns the time between vblanks, or zero for a card that has none.
func (o *Output) Refresh() time.Duration {
	if !o.hasVblank {
		return 0
	}
	return o.mode.period()
}

// Back returns a buffer that is out of sight, for the next Flip to show. While
// the layer stays the same, two take turns.
func (o *Output) Back(l Layer) (*Buffer, error) {
	if slices.Contains(o.refused, l) {
		return nil, errRefused
	}
	if o.pair[0] == nil || o.pair[0].layer != l {
		if err := o.newPair(l); err != nil && l.Format == XRGB {
			return nil, fmt.Errorf("cannot make a framebuffer: %w", err)
		} else if err != nil {
			o.refused = append(o.refused[max(len(o.refused)-3, 0):], l)
			return nil, errRefused
		}
	}
	if o.back = o.pair[0]; o.back == o.front {
		o.back = o.pair[1]
	}
	return o.back, nil
}

// newPair leaves the old pair in place if it fails.
func (o *Output) newPair(l Layer) error {
	if !slices.ContainsFunc(o.planes, func(p *plane) bool { return p.offers(l) }) {
		return errRefused
	}
	first, err := o.newShowable(l)
	if err != nil {
		return err
	}
	// With no overlay to lie under, the black buffer can serve as the other.
	second := o.black
	if l != o.black.layer || o.hasOverlays() {
		if second, err = newBuffer(o.card, l); err != nil {
			first.free(o.card)
			return err
		}
		second.plane = first.plane
	}
	old := o.pair
	o.pair = [2]*Buffer{first, second}
	o.retire(old[0])
	o.retire(old[1])
	return nil
}

func (o *Output) hasOverlays() bool { return len(o.planes) > 1 }

// newShowable makes a buffer and finds, by test commits, a plane that takes it.
func (o *Output) newShowable(l Layer) (*Buffer, error) {
	b, err := newBuffer(o.card, l)
	if err != nil {
		return nil, err
	}
	for _, b.plane = range o.planes {
		if b.plane.offers(l) && o.present(b, flagTestOnly) == nil {
			return b, nil
		}
	}
	b.free(o.card)
	return nil, errRefused
}

// retire frees a buffer unless it is still needed.
func (o *Output) retire(b *Buffer) {
	if b != nil && b != o.front && b != o.black && b != o.pair[0] && b != o.pair[1] {
		b.free(o.card)
	}
}

// present commits b in place of the front buffer.
func (o *Output) present(b *Buffer, flags uint32) error {
	c, primary := &o.commit, o.planes[0]
	c.reset()
	c.show(b.plane, o.crtc.id, b)
	if old := o.front.plane; old != b.plane && old == primary {
		c.show(primary, o.crtc.id, o.black)
	} else if old != b.plane {
		c.hide(old)
	}
	return c.apply(o.card, flags, o.flips)
}

// Close frees everything, and the kernel brings its console back.
func (o *Output) Close() error {
	buffers := []*Buffer{o.black, o.front, o.pair[0], o.pair[1]}
	for i, b := range buffers {
		if b != nil && !slices.Contains(buffers[:i], b) {
			_ = o.card.munmap(b.memory) // the rest goes with the descriptor
		}
	}
	return o.card.close()
}
