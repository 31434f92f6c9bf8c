package realtime

import (
	"os"
	"runtime"
	"runtime/debug"
)

// TuneRuntime suits Go's scheduler and collector to a player, a sender or a relay.
func TuneRuntime() {
	ExpectThreads(2)
	// The heap is mostly buffers that are never touched, so the usual doubling
	// would let garbage outgrow the memory that is really in use.
	debug.SetGCPercent(10)
	calmMonitor()
	splitProgram()
}

// ExpectThreads makes room for so many more threads that wait in the kernel. Each keeps
// one of Go's processors meanwhile, and a real-time thread must never wait for one to come free.
func ExpectThreads(count int) {
	const usual = 10
	if runtime.GOMAXPROCS(0) < usual+count {
		runtime.GOMAXPROCS(usual + count)
	}
}

// calmMonitor gives timer slack to the runtime's monitor, the first thread that
// it starts. That polls every 20 µs after each wake-up, to take processors back
// from blocked threads: a tenth of a player's CPU, when there are spare ones
// anyway. It takes CAP_SYS_NICE, and does no harm without.
func calmMonitor() {
	tasks, err := os.Open("/proc/self/task")
	if err != nil {
		return
	}
	defer tasks.Close()
	if threads, _ := tasks.Readdirnames(2); len(threads) == 2 { // in order of birth
		_ = os.WriteFile("/proc/"+threads[1]+"/timerslack_ns", []byte("50000000"), 0)
	}
}

// ReleaseGarbage gives the memory of what has been closed back to the system. Go
// would keep it until more is allocated, which a player may not do for days.
func ReleaseGarbage() { debug.FreeOSMemory() }
