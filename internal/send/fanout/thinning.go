package fanout

import (
	"net/netip"

	"github.com/playoutd/playoutd/syncengine/tree"
)

// thinning leaves pictures out of one child's track, and numbers the rest
// without gaps, so that the child sees no loss. A nil thinning changes nothing.
type thinning struct {
	thinner tree.Thinner
	step    tree.Thinning

	decided   bool // leaveOut holds for the picture with this timestamp
	timestamp uint32
	leaveOut  bool
	broken    bool // a reference was left out since the last keyframe

	leftOut       uint16   // packets in all, modulo the sequence numbers
	runs          [512]run // a ring of the latest that were left out
	oldest, count int
}

// run is a stretch of packets left out, in the source's numbers.
type run struct{ first, length uint16 }

func (t *thinning) run(age int) *run { return &t.runs[(t.oldest+t.count-1-age)%len(t.runs)] }

// number returns the child's sequence number for a packet, or false if it is left out.
func (t *thinning) number(e *entry, source *track) (uint16, bool) {
	if t == nil || e.ssrc != source.ssrc {
		return e.sequence, true
	}
	if e.role == unclassified { // a repair, whose number was kept free
		return t.toChild(e.sequence), true
	}
	// Old runs would be misread once the numbers wrap.
	for t.count > 0 && (t.count == len(t.runs) || e.sequence-t.runs[t.oldest].first > sequenceWindow) {
		t.oldest, t.count = (t.oldest+1)%len(t.runs), t.count-1
	}
	if !t.leavesOut(e) {
		return e.sequence - t.leftOut, true
	}
	if t.count == 0 || t.run(0).first+t.run(0).length != e.sequence {
		t.count++
		*t.run(0) = run{first: e.sequence}
	}
	t.run(0).length++
	t.leftOut++
	return 0, false
}

// leavesOut decides once for each picture, at its first data.
func (t *thinning) leavesOut(e *entry) bool {
	if e.timestamp != t.timestamp {
		t.timestamp, t.decided = e.timestamp, false
	}
	switch {
	case e.role == parameters:
		return false
	case e.role == preamble:
		// Its picture is still unknown, and without it a decoder would complain.
		return t.step > tree.AllPictures || t.broken
	case t.decided:
	case e.role == keyPicture:
		t.leaveOut, t.broken = false, false
	case e.role == referencePicture:
		t.broken = t.broken || t.step == tree.KeyPictures
		t.leaveOut = t.broken
	default:
		t.leaveOut = t.broken || t.step > tree.AllPictures
	}
	t.decided = true
	return t.leaveOut
}

// toChild turns the source's number of a packet that was not left out into the child's.
func (t *thinning) toChild(sequence uint16) uint16 {
	if t == nil {
		return sequence
	}
	before := t.leftOut
	for age := 0; age < t.count && int16(t.run(age).first-sequence) > 0; age++ {
		before -= t.run(age).length
	}
	return sequence - before
}

// toSource is the inverse of toChild.
func (t *thinning) toSource(sequence uint16) uint16 {
	if t == nil {
		return sequence
	}
	sequence += t.leftOut
	for age := 0; age < t.count && int16(t.run(age).first+t.run(age).length-sequence) > 0; age++ {
		sequence -= t.run(age).length
	}
	return sequence
}

func (s *Server) thinningChanged(child netip.AddrPort, step tree.Thinning) {
	s.log.Info("thinning changed", "child", child, "pictures", [...]string{"all", "references", "keyframes"}[step])
}
