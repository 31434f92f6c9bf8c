package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// windowSize holds 2 s of 125 µs audio packets.
const windowSize = 1 << 14

// header is a packet less its payload. It has no pointer, so the collector does
// not read the tables that hold it.
type header struct {
	arrived         syncengine.Time
	ssrc, timestamp uint32
	sendOffset      int32
	sequence        uint16
	marker          bool
	hasSendOffset   bool
	resent          bool
}

// heldPacket is a packet that waits.
type heldPacket struct {
	header
	payload stored
}

type slotState uint8

const (
	missing slotState = iota
	held
	dropped // it arrived, and was dropped for want of room
)

// hole is the state of a missing packet.
type hole struct {
	noticed, due          syncengine.Time
	firstAsked, lastAsked syncengine.Time
	dither                time.Duration // the random wait before each request
	tries, overheard      uint8         // tries includes overheard
	guessed               bool          // no later packet has shown that it was sent
	abandoned             bool          // no request is out, and none is planned
	repeated, flagged     bool
}

type slot struct {
	state slotState
	// While the slot is missing, only its timestamp is set: to a guess.
	heldPacket
	hole hole
}

// window covers the sequence numbers from the first hole on. They are extended
// to 64 bits.
type window struct {
	head    int64 // the next to deliver
	highest int64 // that has arrived
	end     int64 // of the slots in use; past highest+1 while a frame's tail is presumed lost

	slots []slot
	base  int64 // moves to head whenever the window is empty, so the same slots are reused

	// fingerprints holds a few bits of the timestamp of each packet before head, or zero
	// if that never came. It tells a duplicate from a new sequence.
	fingerprints [windowSize]uint16
}

func (w *window) restart(first int64) {
	w.head, w.highest, w.end = first, first-1, first
	clear(w.fingerprints[:])
}

func (w *window) at(sequence int64) *slot { return &w.slots[(sequence-w.base)&(windowSize-1)] }

func (w *window) isMissing(sequence int64) bool {
	return sequence >= w.head && sequence < w.end && w.at(sequence).state == missing
}

// extend returns the 64-bit number nearest to the highest.
func (w *window) extend(sequence uint16) int64 {
	return w.highest + int64(int16(sequence-uint16(w.highest)))
}

// grow adds a missing slot at the end.
func (w *window) grow() *slot {
	if w.head == w.end {
		w.base = w.head
	}
	added := w.at(w.end)
	*added = slot{}
	w.end++
	return added
}

// step moves the head on by one.
func (w *window) step(fingerprint uint16) {
	*w.fingerprintOf(w.head) = fingerprint
	w.head++
	w.end = max(w.end, w.head)
}

func (w *window) fingerprintOf(sequence int64) *uint16 {
	return &w.fingerprints[sequence&(windowSize-1)]
}

func fingerprint(timestamp uint32) uint16 { return uint16(timestamp*0x9E3779B1>>16) | 1 }
