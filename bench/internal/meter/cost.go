package meter

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// cost is what all of a player's processes have used by some time.
type cost struct{ at, cpuSeconds, megabytes, descriptors float64 }

// The fields of /proc/PID/stat that follow the name; see proc(5).
const (
	statSession, statUser, statSystem, statResident = 3, 11, 12, 21
	ticksPerSecond                                  = 100
)

func costOf(session int, at float64) cost {
	total := cost{at: at}
	processes, _ := filepath.Glob("/proc/[0-9]*") // the pattern is valid
	for _, process := range processes {
		stat, _ := os.ReadFile(process + "/stat") // it may have ended
		text := string(stat)
		fields := strings.Fields(text[strings.LastIndexByte(text, ')')+1:])
		if len(fields) <= statResident || fields[statSession] != strconv.Itoa(session) || strings.Contains(text, " (unshare) ") {
			continue
		}
		number := func(field int) float64 {
			n, _ := strconv.ParseFloat(fields[field], 64) // the kernel writes numbers there
			return n
		}
		open, _ := os.ReadDir(process + "/fd")
		total.cpuSeconds += (number(statUser) + number(statSystem)) / ticksPerSecond
		total.megabytes += number(statResident) * float64(os.Getpagesize()) / 1e6
		total.descriptors += float64(len(open))
	}
	return total
}
