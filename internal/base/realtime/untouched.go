package realtime

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Untouched makes a large buffer whose pages take no memory until they are
// written. Go alone clears, and so touches, all of one that overlaps freed memory.
func Untouched[T any](count int) []T {
	buffer, page := make([]T, count), uintptr(os.Getpagesize())
	if size := uintptr(count) * unsafe.Sizeof(buffer[0]); size >= 2*page {
		from := uintptr(unsafe.Pointer(&buffer[0]))
		skipped := -from % page
		release(from+skipped, (size-skipped)/page*page)
	}
	return buffer
}

// release gives pages back. After LockMemory that takes Linux 5.18, and it is only ever advice.
func release(from, size uintptr) {
	if _, _, refused := unix.Syscall(unix.SYS_MADVISE, from, size, unix.MADV_DONTNEED); refused != 0 {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, size, unix.MADV_DONTNEED_LOCKED)
	}
}
