package realtime

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ReleaseStartUp unmaps the unchanged pages of the program and its
// libraries. Nearly all served only to start up, and the kernel can now reclaim
// them first; the few that playing needs come back from the page cache.
func ReleaseStartUp() {
	smaps, err := os.Open("/proc/self/smaps")
	if err != nil {
		return
	}
	defer smaps.Close()
	var from, to uintptr
	var readOnlyFile bool
	// Line by line, and with no strings: the garbage of the whole text would be megabytes.
	for lines := bufio.NewScanner(smaps); lines.Scan(); {
		line := lines.Bytes()
		has := func(text string) bool { return bytes.Contains(line, []byte(text)) }
		switch {
		case has(" r--p ") || has(" r-xp "):
			_, err := fmt.Sscanf(string(line[:bytes.IndexByte(line, ' ')]), "%x-%x", &from, &to)
			readOnlyFile = err == nil && has(" /")
		case has("Anonymous: "):
			readOnlyFile = readOnlyFile && has(" 0 kB") // relocations must stay
		case has("Swap: "):
			if readOnlyFile && has(" 0 kB") {
				release(from, to-from)
			}
			readOnlyFile = false
		}
	}
}

// splitProgram breaks up the page cache's large folios of the program, as a fresh
// copy has them. Linux 6.18 maps all 2 MiB of one at a touch, and so would keep, and lock,
// the whole program for a few pages. Advice on a part of a folio splits it, unless
// it is locked or another process maps it, so this comes first.
var splitProgram = sync.OnceFunc(func() {
	const step = 128 << 10
	file, err := os.Open("/proc/self/exe")
	if err != nil {
		return
	}
	defer file.Close()
	_ = unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT) // a dirty folio cannot be split
	size, _ := file.Seek(0, io.SeekEnd)                                               // Mmap refuses zero
	program, err := unix.Mmap(int(file.Fd()), 0, int(size), unix.PROT_READ, unix.MAP_PRIVATE)
	if err != nil {
		return
	}
	for at := 0; at < len(program); at += step {
		var cached byte
		_, _, _ = unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&program[at])), 1, uintptr(unsafe.Pointer(&cached)))
		if cached&1 != 0 && unix.Madvise(program[at:at+1], unix.MADV_POPULATE_READ) == nil {
			_ = unix.Madvise(program[at:at+1], unix.MADV_COLD)
		}
	}
	_ = unix.Munmap(program)
})
