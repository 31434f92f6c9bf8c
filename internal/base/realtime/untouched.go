package realtime

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Untouched makes a large buffer whose pages take no memory until they are
// written. Go alone clears, and so touches, all of one that overlaps freed memory.
func Untouched(size int) []byte {
	buffer, page := make([]byte, size), os.Getpagesize()
	if size >= 2*page {
		aligned := buffer[-uintptr(unsafe.Pointer(&buffer[0]))%uintptr(page):]
		_ = unix.Madvise(aligned[:len(aligned)/page*page], unix.MADV_DONTNEED) // only advice
	}
	return buffer
}
