// Package allocs counts heap allocations by their stacks. testing.AllocsPerRun also
// counts the runtime's own, such as its scavenger's timer, and hides them by rounding down.
package allocs

import (
	"runtime"
	"strings"
)

// Count calls f once to warm up, and returns the allocations of a second call, in any
// goroutine. Tiny objects that share a block count as one. Tests that call it cannot be parallel.
func Count(f func()) int {
	f()
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	before := profiled()
	runtime.GC() // drops the block that a tiny object could join unseen
	f()
	return int(profiled() - before)
}

func profiled() (allocations int64) {
	runtime.GC() // publishes the profile
	var records []runtime.MemProfileRecord
	n, complete := runtime.MemProfile(nil, true)
	for !complete {
		records = make([]runtime.MemProfileRecord, n+64)
		n, complete = runtime.MemProfile(records, true)
	}
	for i := range n {
		if isUnderTest(records[i].Stack()) {
			allocations += records[i].AllocObjects
		}
	}
	return allocations
}

// isUnderTest looks at the innermost caller outside the runtime. There is none in the runtime's own work.
func isUnderTest(stack []uintptr) bool {
	for frames := runtime.CallersFrames(stack); ; {
		frame, more := frames.Next()
		if name := frame.Function; !strings.HasPrefix(name, "runtime.") && !strings.HasPrefix(name, "internal/runtime/") {
			return !strings.HasSuffix(frame.File, "/allocs/allocs.go")
		}
		if !more {
			return false
		}
	}
}
