package kms

import (
	"errors"
	"fmt"
	"image"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	mostRefusals = 6
	// A layer that was refused for want of memory is tried again after this long.
	memoryRetry = 10 * time.Second
)

var (
	errNoPlane    = errors.New("no plane takes its format and colours")
	errTestCommit = errors.New("a test commit was refused")
)

// Output is a lit display.
type Output struct {
	// Position is its place among the connectors that were asked for.
	Position int

	card      card
	connector *connector
	crtc      *object
	planes    []*plane // the primary, then the overlays from the lowest
	mode      modeInfo
	hasVblank bool
	remark    string // on a mode that is not the one asked for
	matcher   rateMatcher

	buffers              []*Buffer // all but black
	black                *Buffer   // the first thing shown, and what lies under an overlay
	front, pending, back *Buffer   // on the screen; waiting for a vblank; waiting for Flip
	due                  bool      // Flip has been called for back
	layer                Layer     // of the latest picture
	refusals             []refusal // the latest, so as not to ask again for each picture
	importer             importer
	arrangement          arrangement

	commit           commit
	submitted, shown syncengine.Time // of the latest flip
}

type refusal struct {
	layer  Layer
	reason error
	until  syncengine.Time
}

// Connector returns a name such as HDMI-A-1.
func (o *Output) Connector() string { return o.connector.name }

// String names the connector and its mode.
func (o *Output) String() string { return o.connector.name + ", " + o.mode.String() + o.remark }

// PixelAspect returns a screen pixel's width over its height.
func (o *Output) PixelAspect() float64 { return o.mode.pixelAspect() }

// Refresh returns the time between vblanks, or zero for a card that has none.
func (o *Output) Refresh() time.Duration {
	if !o.hasVblank {
		return 0
	}
	return o.mode.period()
}

// WholeScreen returns the layer that every card can show.
func (o *Output) WholeScreen() Layer {
	return Layer{Format: XRGB, Size: o.mode.size(), Target: image.Rectangle{Max: o.mode.size()}}
}

// Back returns a buffer that is out of sight, for the next Flip to show. While
// the layer stays the same, two take turns; three, if a flip is still pending.
func (o *Output) Back(l Layer) (*Buffer, error) {
	if err := o.begin(l); err != nil {
		return nil, err
	}
	// With no overlay to lie under, the black buffer can be drawn on.
	if o.black.layer == l && len(o.planes) == 1 && !o.inUse(o.black) {
		o.back = o.black
	} else if i := slices.IndexFunc(o.buffers, func(b *Buffer) bool { return !o.inUse(b) }); i >= 0 {
		o.back = o.buffers[i]
	} else if b, err := newBuffer(o.card, l); err != nil {
		return nil, o.refuse(l, fmt.Errorf("cannot make a framebuffer: %w", err))
	} else if err := o.adopt(b); err != nil {
		return nil, err
	}
	return o.back, nil
}

// begin starts a picture in place of any that was not flipped, unless its layer cannot be shown.
func (o *Output) begin(l Layer) error {
	for i := range o.refusals {
		if r := &o.refusals[i]; r.layer == l && o.card.now() < r.until {
			return r.reason
		}
	}
	if !slices.ContainsFunc(o.planes, func(p *plane) bool { return p.offers(l) }) {
		return o.refuse(l, errNoPlane)
	}
	o.layer, o.back, o.due = l, nil, false
	o.arrangement.clear()
	o.sweep()
	return nil
}

func (o *Output) refuse(l Layer, reason error) error {
	r := refusal{l, reason, syncengine.Never}
	switch {
	case l.Format == XRGB: // there is nothing to fall back on
		return reason
	case l.Imported:
		r.reason = fmt.Errorf("the decoder's %v buffer, with modifier %#x, must be copied: %w", l.Format, l.Modifier, reason)
	default:
		r.reason = fmt.Errorf("pictures must be converted from YUV: %w", reason)
	}
	if errors.Is(reason, unix.ENOMEM) {
		r.until = o.card.now().Add(memoryRetry)
	}
	o.refusals = append(o.refusals[max(len(o.refusals)+1-mostRefusals, 0):], r)
	return r.reason
}

// adopt makes a new buffer the back one, or frees it if no plane takes it.
func (o *Output) adopt(b *Buffer) error {
	if i := slices.IndexFunc(o.buffers, func(other *Buffer) bool { return other.layer == b.layer }); i >= 0 {
		b.plane = o.buffers[i].plane
	} else if b.layer == o.black.layer {
		b.plane = o.black.plane
	} else if !o.findPlane(b) {
		b.free(o.card)
		return o.refuse(b.layer, errTestCommit)
	}
	o.buffers, o.back = append(o.buffers, b), b
	return nil
}

func (o *Output) findPlane(b *Buffer) bool {
	for _, b.plane = range o.planes {
		if b.plane.offers(b.layer) && o.present(b, flagTestOnly) == nil {
			return true
		}
	}
	return false
}

func (o *Output) inUse(b *Buffer) bool {
	return o.front.shows(b) || o.pending.shows(b) || o.back.shows(b) || holds(o.arrangement.overlays, b)
}

// sweep frees the buffers that will not be shown again. Flip leaves that to
// other calls, since a dma-buf's owner may take a lock.
func (o *Output) sweep() {
	o.buffers = slices.DeleteFunc(o.buffers, func(b *Buffer) bool {
		if o.inUse(b) || b.owner == nil && (b.layer == o.layer || slices.Contains(o.arrangement.layers, b.layer)) {
			return false
		}
		if b.free(o.card); b.owner != nil {
			o.importer.spare = append(o.importer.spare, b)
		}
		return true
	})
}

// present commits b in place of the front buffer.
func (o *Output) present(b *Buffer, flags uint32) error {
	c, primary := &o.commit, o.planes[0]
	c.reset()
	c.show(b.plane, o.crtc.id, b)
	if old := o.front.plane; old != b.plane && old == primary {
		c.show(primary, o.crtc.id, o.black)
	} else if !b.uses(old) {
		c.hide(old)
	}
	for _, v := range b.overlays {
		c.show(v.plane, o.crtc.id, v.buffer)
	}
	for _, old := range o.front.overlays {
		if !b.uses(old.plane) {
			c.hide(old.plane)
		}
	}
	return c.apply(o.card, flags, uint64(o.crtc.id))
}
