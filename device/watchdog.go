package device

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// longestTimeout is what a Raspberry Pi can count to, in seconds.
const longestTimeout = 15

// Watchdog is a running hardware watchdog: the board restarts unless it is fed or closed.
type Watchdog struct {
	file    *os.File
	timeout time.Duration
}

// OpenWatchdog starts a watchdog such as /dev/watchdog, with a timeout of 15 s
// if it can be set. Its errors wrap those of the system: EBUSY if it is in use.
func OpenWatchdog(path string) (*Watchdog, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	_ = unix.IoctlSetPointerInt(int(file.Fd()), unix.WDIOC_SETTIMEOUT, longestTimeout) // some are fixed
	seconds, err := unix.IoctlGetUint32(int(file.Fd()), unix.WDIOC_GETTIMEOUT)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s is not a watchdog: %w", path, err), file.Close())
	}
	return &Watchdog{file, time.Duration(seconds) * time.Second}, nil
}

// Timeout returns how long the watchdog waits to be fed.
func (w *Watchdog) Timeout() time.Duration { return w.timeout }

// Feed starts the count again.
func (w *Watchdog) Feed() error { return unix.IoctlWatchdogKeepalive(int(w.file.Fd())) }

// Close stops the watchdog, unless the kernel was built not to let it stop.
func (w *Watchdog) Close() error {
	_, err := w.file.WriteString("V")
	return errors.Join(err, w.file.Close())
}
