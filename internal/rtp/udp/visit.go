package udp

import (
	"context"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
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
	behind chan struct{}
	timer  *time.Timer
}

func newVisits() visits { return visits{behind: make(chan struct{}, 1), timer: time.NewTimer(0)} }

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
	select {
	case v.behind <- struct{}{}:
	default:
	}
}

// rest leaves the sockets to the visitor, for at most timeout milliseconds
// unless that is negative. Only a visit in that time renews it.
func (p *Poller) rest(ctx context.Context, timeout int) {
	v, wait := &p.visits, longestRest
	if timeout >= 0 {
		wait = min(wait, time.Duration(timeout)*time.Millisecond)
	}
	v.keepUp = false
	v.timer.Reset(wait)
	p.reading.Unlock()
	defer p.reading.Lock()
	select {
	case <-ctx.Done():
	case <-v.behind:
	case <-v.timer.C:
	}
}
