package realtime

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const futexWaitPrivate, futexWakePrivate = 128, 129

// Signal wakes one thread from another, and orders their memory. Unlike a channel
// it has no lock, so a real-time thread cannot be held up by the other. The zero value is ready.
type Signal struct{ set atomic.Uint32 }

// Post never blocks. Posts that are not waited for count as one.
func (s *Signal) Post() {
	s.set.Store(1)
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.set)), futexWakePrivate, 1) // it cannot fail
}

// Wait blocks the calling thread until a Post.
func (s *Signal) Wait() {
	for s.set.Swap(0) == 0 {
		_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(&s.set)), futexWaitPrivate, 0, 0, 0, 0) // any return is checked
	}
}
