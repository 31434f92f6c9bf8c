// Package syncengine makes every decision about time in a player: where a
// timestamp lies, what is stored, how fast the sound runs, and when each picture
// goes up.
//
// It is pure. It owns no clock, goroutine, lock or I/O, and allocates nothing
// after [New]: the caller says what happened and when, and acts on the answers.
// An [Engine] is not safe for concurrent use.
//
// It implements the logical time units and QoS budgets of Ra, Yang and Ko (1997)
// and the lip-sync of Seo, Chi and Jung (2009). docs/clocks.md explains both.
package syncengine
