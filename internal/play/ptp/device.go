// Package ptp reads a clock that linuxptp keeps, and plays streams by it as RFC
// 7273 and AES67 describe. It speaks no PTP itself.
package ptp

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/syncengine"
)

// device is a clock on the PTP timescale: TAI since 1970.
type device interface {
	read() (syncengine.Time, error)
	close()
}

// posixClock is one of the kernel's clocks. A hardware clock is named by an open file.
type posixClock struct {
	id int32
	fd int // -1 if it has none
}

func (c posixClock) read() (syncengine.Time, error) {
	var ts unix.Timespec
	err := unix.ClockGettime(c.id, &ts)
	return syncengine.Time(ts.Nano()), err
}

func (c posixClock) close() {
	if c.fd >= 0 {
		_ = unix.Close(c.fd) // it was only read
	}
}

// openDevice takes the path of a hardware clock, a network interface that has
// one, or "system" for the clock that ptp4l keeps when it stamps in software.
func openDevice(name string) (device, error) {
	if name == "system" {
		return posixClock{unix.CLOCK_TAI, -1}, nil
	}
	const otherwise = "give a device such as ptp:/dev/ptp0, or ptp:system if ptp4l stamps in software"
	path := name
	if !strings.Contains(name, "/") {
		index, err := clockOfInterface(name)
		if err != nil || index < 0 {
			return nil, fmt.Errorf("%q is not a network interface with a PTP clock; %s", name, otherwise)
		}
		path = fmt.Sprint("/dev/ptp", index)
	}
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open the PTP clock %s (%w); let this user read it, or %s", path, err, otherwise)
	}
	clock := posixClock{unix.FdToClockID(fd), fd}
	if _, err := clock.read(); err != nil {
		clock.close()
		return nil, fmt.Errorf("%s is not a PTP clock; %s", path, otherwise)
	}
	return clock, nil
}

func clockOfInterface(name string) (int32, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	info, err := unix.IoctlGetEthtoolTsInfo(fd, name)
	if err != nil {
		return 0, err
	}
	return info.Phc_index, nil
}
