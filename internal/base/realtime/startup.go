package realtime

import (
	"fmt"
	"os"
	"strings"
)

// ReleaseStartUp unmaps the unchanged pages of the program and its
// libraries. Nearly all served only to start up, and the kernel can now reclaim
// them first; the few that playing needs come back from the page cache.
func ReleaseStartUp() {
	smaps, _ := os.ReadFile("/proc/self/smaps") // without it, nothing is released
	var from, to uintptr
	var readOnlyFile bool
	for line := range strings.Lines(string(smaps)) {
		if strings.Contains(line, " r--p ") || strings.Contains(line, " r-xp ") {
			_, err := fmt.Sscanf(line, "%x-%x", &from, &to)
			readOnlyFile = err == nil && strings.Contains(line, " /")
		} else if changed, ok := strings.CutPrefix(line, "Anonymous:"); ok {
			readOnlyFile = readOnlyFile && strings.TrimSpace(changed) == "0 kB" // relocations must stay
		} else if changed, ok := strings.CutPrefix(line, "Swap:"); ok {
			if readOnlyFile && strings.TrimSpace(changed) == "0 kB" {
				release(from, to-from)
			}
			readOnlyFile = false
		}
	}
}
