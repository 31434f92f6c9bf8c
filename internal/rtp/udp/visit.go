package udp

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/realtime"
)

const (
	// visitBatches bounds the time that a flood can take from a visitor.
	visitBatches = 8
	// longestRest is how long Run waits for a visitor that has stopped coming.
	longestRest = 100 * time.Millisecond
)

// visits is the state of reading by Visit.
type visits struct {
	keepUp bool // the last visit emptied the sockets, so Run may rest
	events [batchSize]unix.EpollEvent
	wake   realtime.Signal // ends Run's rest
}

// Visit reads what is waiting, and calls the handlers from the caller's goroutine.
// While visits are frequent and keep up, packets do not wake Run. It never
// blocks, and does nothing while Run is reading or is not running.
func (p *Poller) Visit() {
	if !p.reading.TryLock() {
		return
	}
	defer p.reading.Unlock()
	if p.in == nil {
		return
	}
	v := &p.visits
	for batch := 0; batch < visitBatches && (p.MayVisit == nil || p.MayVisit()); batch++ {
		ready, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.set), uintptr(unsafe.Pointer(&v.events)), batchSize, 0, 0, 0)
		if errno == 0 && !p.drain(v.events[:ready], true) {
			v.keepUp = true
			return
		}
	}
	v.keepUp = false
	v.wake.Post()
}

// rest leaves the sockets to the visitor, for at most timeout milliseconds
// unless that is negative. Only a visit in that time renews it.
func (p *Poller) rest(timeout int) {
	v, wait := &p.visits, longestRest
	if timeout >= 0 {
		wait = min(wait, time.Duration(timeout)*time.Millisecond)
	}
	v.keepUp = false
	p.reading.Unlock()
	defer p.reading.Lock()
	v.wake.WaitFor(wait)
}
