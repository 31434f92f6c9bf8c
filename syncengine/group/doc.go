// Package group keeps players in step, in the manner of RFC 7272: they measure
// each other's clocks, elect a leader for each stream, and agree on a playout
// point that suits the slowest of them.
//
// It is pure, and allocates nothing after [New]. The caller carries the
// messages. After each [Node.Receive], and every [Interval] in any case, it runs:
//
//	if node.WantsUpdate(now) {
//		steer(node.Update(now, playout))
//	}
//	for node.Next(now, &message, &address) {
//		send(&message, address)
//	}
//
// A Node is not safe for concurrent use. docs/clocks.md explains the protocol.
package group
