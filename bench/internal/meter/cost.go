package meter

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// cost is what all of a player's processes have used by some time, and what the host has taken from this machine.
type cost struct{ at, cpuSeconds, megabytes, descriptors, stolenSeconds float64 }

// The fields of /proc/PID/stat that follow the name; see proc(5).
const (
	statSession, statUser, statSystem, statResident = 3, 11, 12, 21
	ticksPerSecond                                  = 100
)

func costOf(session int, at float64) cost {
	total := cost{at: at, stolenSeconds: stolen()}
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

// stolen is how long a virtual machine's cores have waited for their host, in all.
func stolen() float64 {
	const steal = 8 // in the first line of /proc/stat
	stat, _ := os.ReadFile("/proc/stat")
	fields := strings.Fields(string(stat))
	if len(fields) <= steal {
		return 0
	}
	ticks, _ := strconv.ParseFloat(fields[steal], 64) // the kernel writes numbers there
	return ticks / ticksPerSecond
}
