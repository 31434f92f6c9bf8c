package realtime

import (
	"errors"
	"runtime"

	"golang.org/x/sys/unix"
)

// highest is the priority of the sound card's callback.
const highest = 40

// CheckPriority says why this process may not have real-time threads, if it may not.
func CheckPriority() error {
	outcome := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so nothing else runs on the thread
		err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Flags: unix.SCHED_FLAG_RESET_ON_FORK, Priority: highest}, 0)
		_ = unix.SchedSetAttr(0, &unix.SchedAttr{Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
		outcome <- err
	}()
	if <-outcome != nil {
		return errors.New("real-time priority is not allowed, so other work can cause dropouts; use the package's service, or allow rtprio 95 in /etc/security/limits.d")
	}
	return nil
}

// CheckLocking says why LockMemory would fail, if it would. Any limit counts as
// a refusal, since with locking on, reaching it would end the process.
func CheckLocking() error {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit) == nil && limit.Cur == unix.RLIM_INFINITY {
		return nil
	}
	var held [2]unix.CapUserData
	if unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &held[0]) == nil && held[0].Effective&(1<<unix.CAP_IPC_LOCK) != 0 {
		return nil
	}
	return errNoLocking
}

var errNoLocking = errors.New("locking memory is not allowed, so paging can cause dropouts; use the package's service, or allow memlock unlimited in /etc/security/limits.d")

// LockMemory keeps each page in memory from its first use on.
func LockMemory() error {
	splitProgram()
	if CheckLocking() != nil || unix.Mlockall(unix.MCL_CURRENT|unix.MCL_FUTURE|unix.MCL_ONFAULT) != nil {
		return errNoLocking
	}
	return nil
}
