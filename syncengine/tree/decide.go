// Package tree holds the decisions of a relay in a repair tree, after "preceding
// error recovery" (PER) by Kim, Yoon and Shin, 2003: how to answer a request,
// when to merge it with another, what a child may cost, and when to thin its stream.
//
// Time is an argument and nothing allocates, so a relay and a simulation run the same code.
package tree

import "time"

// Request is a child's request for one packet, with what the relay knows of it.
type Request struct {
	Cached bool // the relay has the packet
	// PER says that the child cannot wait for a repair from further up.
	PER bool
	// Intra says that the packet was part of an I frame.
	Intra bool
	// NextGOPCached says that the relay has the start of a later GOP.
	NextGOPCached bool
}

// Action is a relay's answer to a request.
type Action int

// The answers.
const (
	Drop        Action = iota // nothing can help
	Resend                    // send the packet from the cache
	AskParent                 // ask for the packet, once for all children
	SendNextGOP               // send the start of the next GOP from the cache
	AskNextGOP                // ask the parent for the start of the next GOP
)

// Decide answers a request.
func Decide(r Request) Action {
	switch {
	case r.Cached:
		return Resend
	case !r.PER:
		return AskParent
	case !r.Intra:
		return Drop
	case r.NextGOPCached:
		return SendNextGOP
	default:
		return AskNextGOP
	}
}

// Retention is how long after its end a GOP is kept: as long as a child buffers
// at most, and then for a few tries over the longest round trip to a child.
func Retention(roundTrip time.Duration) time.Duration {
	const longestBuffer, tries = 4 * time.Second, 4
	return longestBuffer + tries*roundTrip
}
