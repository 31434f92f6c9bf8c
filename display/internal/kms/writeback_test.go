//go:build hil

package kms

import (
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Writeback returns a function that reads what the first CRTC shows, of the card that was opened last.
func Writeback(t *testing.T) func(Layer) *Buffer {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	var node card
	kernel := openNode
	t.Cleanup(func() { openNode = kernel })
	openNode = func(path string) (_ card, err error) {
		node, err = kernel(path)
		return node, err
	}
	return func(l Layer) *Buffer {
		const capWriteback = 5
		must(call(node, cmdSetClientCap, &clientCap{capWriteback, 1}))
		s, err := surveyConnectors(node)
		must(err)
		must(s.complete())
		b, err := newBuffer(node, l)
		must(err)
		t.Cleanup(func() { _ = node.munmap(b.memory) }) // a mapping keeps the card open
		var c commit
		fence := new(int32)
		for i, connector := range s.connectors {
			if o := &s.connectors[i].object; strings.HasPrefix(connector.name, "Writeback") && connector.possibleCRTCs == 1 {
				c.set(o, "CRTC_ID", uint64(s.crtcs[0].id))
				c.set(o, "WRITEBACK_FB_ID", uint64(b.fb))
				c.set(o, "WRITEBACK_OUT_FENCE_PTR", uint64(uintptr(unsafe.Pointer(fence))))
			}
		}
		t.Cleanup(func() { _ = unix.Close(int(*fence)) }) // which also keeps it on the heap
		must(c.apply(node, flagAllowModeset, 0))
		for n := 0; n != 1; { // a signal may interrupt it
			n, _ = unix.Poll([]unix.PollFd{{Fd: *fence, Events: unix.POLLIN}}, -1)
		}
		return b
	}
}
