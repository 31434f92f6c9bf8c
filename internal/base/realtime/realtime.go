// Package realtime sets up threads and the Go runtime for work that must be on time.
package realtime

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// Priorities under SCHED_FIFO, below the audio callback's and the kernel's interrupt threads.
const (
	Sound   = 20
	Picture = 15
)

// urgentNice outweighs an ordinary thread 28 times over.
const urgentNice = -15

// Urgent ties the calling goroutine to its thread for good, and gives that a
// large share of the CPU where that is allowed. It is for work that must be
// prompt but takes locks, which a real-time thread may not.
func Urgent() {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	_ = unix.SchedSetAttr(0, &unix.SchedAttr{Flags: unix.SCHED_FLAG_RESET_ON_FORK, Nice: urgentNice}, 0)
}

// Claim ties the calling goroutine to its thread for good and raises that
// thread's priority. Where that is not allowed, the thread still wakes on time.
func Claim(priority uint32) {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Flags: unix.SCHED_FLAG_RESET_ON_FORK, Priority: priority}, 0)
}
