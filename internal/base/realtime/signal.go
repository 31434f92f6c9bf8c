package realtime

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const futexWaitPrivate, futexWakePrivate = 128, 129

// The states of a Signal.
const (
	unposted = iota
	posted
	awaited
)

// Signal wakes one thread from others, and orders their memory. Unlike a channel
// it has no lock, so a real-time thread cannot be held up by another, and it wakes
// the waiter alone, where Go's scheduler takes two more threads to reach a locked one.
// The zero value is ready.
type Signal struct{ state atomic.Uint32 }

// Post never blocks, and does nothing to a nil Signal. Posts that are not waited for count as one.
func (s *Signal) Post() {
	if s != nil && s.state.Swap(posted) == awaited {
		_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.state)), futexWakePrivate, 1) // it cannot fail
	}
}

// Take says whether there has been a Post since the last Take or wait.
func (s *Signal) Take() bool { return s.state.Swap(unposted) == posted }

// Wait blocks the calling thread until a Post.
func (s *Signal) Wait() {
	for woken := false; !woken; {
		woken = s.wait(nil)
	}
}

// WaitFor blocks the calling thread until a Post, for at most d. It may return early.
func (s *Signal) WaitFor(d time.Duration) {
	limit := unix.NsecToTimespec(int64(max(d, 0)))
	s.wait(&limit)
}

func (s *Signal) wait(limit *unix.Timespec) bool {
	if s.state.CompareAndSwap(unposted, awaited) {
		_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.state)), futexWaitPrivate, awaited, uintptr(unsafe.Pointer(limit)), 0, 0) // Take tells why it returned
	}
	return s.Take()
}
