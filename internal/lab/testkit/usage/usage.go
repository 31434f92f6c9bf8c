// Package usage measures what this process holds, for tests of leaks.
package usage

// #include <malloc.h>
import "C"

import (
	"os"
	"runtime"
	"runtime/metrics"
)

// Usage is what is in use at one moment. CThreads are those of Threads that Go does not own.
type Usage struct{ GoKiB, CKiB, Goroutines, Threads, CThreads, Descriptors int }

// Now collects the garbage and measures.
func Now() Usage {
	runtime.GC()
	runtime.GC() // for what the first one's clean-ups let go
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	c := C.mallinfo2()
	threads, _ := os.ReadDir("/proc/self/task")
	descriptors, _ := os.ReadDir("/proc/self/fd")
	goThreads := []metrics.Sample{{Name: "/sched/threads/total:threads"}}
	metrics.Read(goThreads)
	return Usage{
		GoKiB: int(heap.HeapAlloc >> 10), CKiB: int((c.uordblks + c.hblkhd) >> 10), Goroutines: runtime.NumGoroutine(),
		Threads: len(threads), CThreads: max(len(threads)-int(goThreads[0].Value.Uint64()), 0), Descriptors: len(descriptors),
	}
}
