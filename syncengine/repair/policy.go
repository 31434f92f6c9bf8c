// Package repair decides which lost packets are worth asking for again, and how
// much latency their repair needs. It follows the selective retransmission of
// Lee and Lee (1997): a lost reference frame is asked for as long as the repair
// can still heal some frame that depends on it.
//
// Like syncengine it is pure: time is an argument, and nothing allocates.
package repair

import (
	"fmt"
	"strings"
)

// Policy says which losses are asked for. Every policy but Off asks for sound
// while it can still be played.
type Policy uint8

// The policies.
const (
	// Auto is Selective, and also asks for frames that nothing refers to while
	// there is time and the path is not congested.
	Auto Policy = iota
	// Selective asks for a reference while it can heal any frame, and never for
	// a frame that nothing refers to.
	Selective
	// InTime asks for any frame, but only while the frame itself can be shown.
	InTime
	// Always asks for everything, however late.
	Always
	// Off asks for nothing.
	Off
)

var policyNames = [...]string{"auto", "selective", "in-time", "always", "off"}

// ParsePolicy reads a policy's name. The empty string means Auto.
func ParsePolicy(name string) (Policy, error) {
	trimmed := strings.TrimSpace(name)
	for p, known := range policyNames {
		if trimmed == "" || strings.EqualFold(trimmed, known) {
			return Policy(p), nil
		}
	}
	return Auto, fmt.Errorf("%q is not a repair policy; give auto, selective, in-time, always or off", name)
}

// String returns the name that ParsePolicy reads.
func (p Policy) String() string {
	if int(p) >= len(policyNames) {
		return fmt.Sprintf("Policy(%d)", p)
	}
	return policyNames[p]
}
