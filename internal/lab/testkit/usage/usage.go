// Package usage measures what this process holds, for tests of leaks.
package usage

// #include <malloc.h>
import "C"

import (
	"os"
	"runtime"
)

// Usage is what is in use at one moment.
type Usage struct{ GoKiB, CKiB, Goroutines, Threads, Descriptors int }

// Now collects the garbage and measures.
func Now() Usage {
	runtime.GC()
	runtime.GC() // for what the first one's clean-ups let go
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	c := C.mallinfo2()
	threads, _ := os.ReadDir("/proc/self/task") // a count of zero would show
	descriptors, _ := os.ReadDir("/proc/self/fd")
	return Usage{int(heap.HeapAlloc >> 10), int((c.uordblks + c.hblkhd) >> 10), runtime.NumGoroutine(), len(threads), len(descriptors)}
}
