package director

import (
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// SystemDate returns a function for Options.Date. A board boots with a stale date.
// That counts as set once the kernel is synchronised, a battery clock agrees with it, or it is stepped.
func SystemDate(trusted bool) func() (time.Time, bool) {
	var known atomic.Bool
	_, err := os.Stat("/proc/device-tree")
	known.Store(trusted || err != nil || hasBatteryTime()) // what has no device tree is a PC
	began := time.Now()
	return func() (time.Time, bool) {
		now := time.Now()
		if !known.Load() {
			state, err := unix.Adjtimex(new(unix.Timex))
			_, unmarked := os.Stat("/run/systemd/timesync/synchronized")
			stepped := (now.Round(0).Sub(began.Round(0)) - now.Sub(began)).Abs() > time.Minute
			if err == nil && state != unix.TIME_ERROR || unmarked == nil || stepped {
				known.Store(true)
			}
		}
		return now, known.Load()
	}
}

func hasBatteryTime() bool {
	text, _ := os.ReadFile("/sys/class/rtc/rtc0/since_epoch") // then it reads 1970
	seconds, _ := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	return seconds > 1e9 && time.Since(time.Unix(seconds, 0)).Abs() < time.Hour
}
