package kms

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

// overlay is a buffer on a plane above the primary.
type overlay struct {
	plane  *plane
	buffer *Buffer
}

// arrangement is several layers that are shown at once, each on an overlay plane.
type arrangement struct {
	layers   []Layer
	overlays []overlay // one for each layer; a buffer stays until it is replaced
	tested   bool
	// stacks are the black buffer with overlays on it: one each for front, pending and back.
	stacks [3]Buffer

	refused []Layer
	refusal refusal
}

// Arrange starts a picture of several layers, lowest first, over black. Each that is not
// Filled needs Overlay or ImportOverlay, and then Stack ends it. What was
// refused is not tried again until the layers change, or memory may have come back.
func (o *Output) Arrange(layers []Layer) error {
	a := &o.arrangement
	if slices.Equal(layers, a.refused) && o.card.now() < a.refusal.until {
		return a.refusal.reason
	}
	o.layer, o.back, o.due = Layer{}, nil, false
	if slices.Equal(layers, a.layers) {
		return nil
	}
	a.layers, a.overlays, a.tested = append(a.layers[:0], layers...), a.overlays[:0], false
	free := o.planes[1:]
	if len(layers) > len(free) {
		return o.refuseArrangement(fmt.Errorf("they and their labels need %d overlay planes, and the display has %d", len(layers), len(free)))
	}
	for _, l := range layers {
		i := slices.IndexFunc(free, func(p *plane) bool { return p.offers(l) })
		if i < 0 {
			return o.refuseArrangement(fmt.Errorf("too few planes take %v in their colours", l.Format))
		}
		a.overlays, free = append(a.overlays, overlay{plane: free[i]}), free[i+1:]
	}
	return nil
}

// Filled says whether a layer still has its last buffer.
func (o *Output) Filled(layer int) bool { return o.arrangement.overlays[layer].buffer != nil }

// Overlay gives a layer a buffer that is out of sight, to be drawn on.
func (o *Output) Overlay(layer int) (*Buffer, error) {
	l, slot := o.vacate(layer)
	if i := slices.IndexFunc(o.buffers, func(b *Buffer) bool { return b.layer == l && !o.inUse(b) }); i >= 0 {
		slot.buffer = o.buffers[i]
		return slot.buffer, nil
	}
	b, err := newBuffer(o.card, l)
	if err != nil {
		return nil, o.refuseArrangement(fmt.Errorf("cannot make a framebuffer: %w", err))
	}
	o.buffers, slot.buffer = append(o.buffers, b), b
	return b, nil
}

// ImportOverlay gives a layer a dma-buf, which is retained as by Import.
func (o *Output) ImportOverlay(layer int, memory DMABuf) error {
	l, slot := o.vacate(layer)
	b, err := o.importer.retain(o.card, l, memory)
	if err != nil {
		return o.refuseArrangement(fmt.Errorf("the card cannot import the decoder's buffer: %w", err))
	}
	o.buffers, slot.buffer = append(o.buffers, b), b
	return nil
}

func (o *Output) vacate(layer int) (Layer, *overlay) {
	slot := &o.arrangement.overlays[layer]
	slot.buffer = nil
	o.sweep()
	return o.arrangement.layers[layer], slot
}

// Stack makes the layers what the next Flip shows, in one commit.
func (o *Output) Stack() error {
	a := &o.arrangement
	stack := &a.stacks[0]
	for i := 1; o.inUse(stack); i++ {
		stack = &a.stacks[i]
	}
	*stack = Buffer{layer: o.black.layer, plane: o.black.plane, fb: o.black.fb, overlays: append(stack.overlays[:0], a.overlays...)}
	if !a.tested {
		if err := o.present(stack, flagTestOnly); err != nil {
			return o.refuseArrangement(fmt.Errorf("%w: %w", errTestCommit, err))
		}
	}
	a.tested, o.back = true, stack
	return nil
}

func (o *Output) refuseArrangement(reason error) error {
	a := &o.arrangement
	a.refusal = refusal{reason: fmt.Errorf("tiles are composed in software: %w", reason), until: syncengine.Never}
	if errors.Is(reason, unix.ENOMEM) {
		a.refusal.until = o.card.now().Add(memoryRetry)
	}
	a.refused = append(a.refused[:0], a.layers...)
	a.clear()
	return a.refusal.reason
}

func (a *arrangement) clear() { a.layers, a.overlays = a.layers[:0], a.overlays[:0] }

func holds(overlays []overlay, b *Buffer) bool {
	return slices.ContainsFunc(overlays, func(v overlay) bool { return v.buffer == b })
}

// shows says whether flipping b, which may be nil, puts other on the screen.
func (b *Buffer) shows(other *Buffer) bool { return b == other || b != nil && holds(b.overlays, other) }

func (b *Buffer) uses(p *plane) bool {
	return b.plane == p || slices.ContainsFunc(b.overlays, func(v overlay) bool { return v.plane == p })
}
