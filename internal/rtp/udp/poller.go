package udp

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

// burstPause lets a burst of packets gather, so that it costs a few wake-ups and
// not one for each. The kernel stamps their arrival, so no timing is lost.
const burstPause = 500 * time.Microsecond

// Poller reads any number of sockets in one goroutine. The zero value is ready for Add.
type Poller struct {
	// MayVisit, if not nil, says whether the handlers will be quick enough for a visitor.
	MayVisit func() bool

	watches []watch
	events  [batchSize]unix.EpollEvent

	reading sync.Mutex // guards the rest, and is held around handlers and ticks
	in      *inbox     // nil unless Run is running
	set     int
	clock   stampClock
	current Datagram
	visits  visits
}

type watch struct {
	socket *Socket
	handle func(*Datagram)
	latest syncengine.Time
}

// Add has handle called for each datagram of a socket. It comes before Run.
func (p *Poller) Add(socket *Socket, handle func(*Datagram)) {
	p.watches = append(p.watches, watch{socket, handle, monotime.Now()})
}

// Run reads until ctx ends, and then returns nil; the sockets stay open. Unless
// tick is nil, it calls tick every interval, never at the same time as a
// handler. It allocates only as it starts.
//
// It waits in the kernel itself: by way of Go's poller, each packet would wake two threads.
func (p *Poller) Run(ctx context.Context, interval time.Duration, tick func(now syncengine.Time)) error {
	ended, end, err := os.Pipe()
	if err != nil {
		return fmt.Errorf("cannot wait for packets: %w", err)
	}
	defer ended.Close()
	defer end.Close()
	defer context.AfterFunc(ctx, func() {
		_ = end.Close()
		p.visits.wake.Post()
	})()
	set, err := p.newSet(int(ended.Fd()))
	if err != nil {
		return fmt.Errorf("cannot wait for packets: %w", err)
	}
	defer unix.Close(set)

	p.reading.Lock()
	defer p.reading.Unlock()
	p.in, p.set, p.visits.keepUp = newInbox(), set, false
	defer func() { p.in = nil }()
	due, woken := monotime.Now(), syncengine.Time(0)
	for timeout := -1; ctx.Err() == nil; {
		if tick != nil {
			if now := monotime.Now(); now >= due {
				tick(now)
				due = now.Add(interval)
			}
			timeout = int((max(due.Sub(monotime.Now()), 0) + time.Millisecond - 1) / time.Millisecond)
		}
		if p.visits.keepUp {
			p.rest(timeout)
			continue
		}
		p.reading.Unlock()
		ready, err := unix.EpollWait(set, p.events[:], timeout)
		p.reading.Lock()
		if err != nil && !errors.Is(err, unix.EINTR) {
			return fmt.Errorf("cannot wait for packets: %w", err)
		} else if ready <= 0 || ctx.Err() != nil {
			continue
		}
		last := woken
		if woken = monotime.Now(); !p.drain(p.events[:ready], false) && woken.Sub(last) < 2*burstPause {
			monotime.SleepUntil(woken.Add(burstPause))
		}
	}
	return nil
}

// newSet makes an epoll set of the sockets, and of a descriptor that ends the wait.
func (p *Poller) newSet(ended int) (int, error) {
	set, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return 0, err
	}
	err = unix.EpollCtl(set, unix.EPOLL_CTL_ADD, ended, &unix.EpollEvent{Events: unix.EPOLLIN})
	for i, w := range p.watches {
		w.socket.mu.Lock()
		err = errors.Join(err, unix.EpollCtl(set, unix.EPOLL_CTL_ADD, w.socket.fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(i)}))
		w.socket.mu.Unlock()
	}
	if err != nil {
		_ = unix.Close(set)
	}
	return set, err
}

// drain reads one batch from each ready socket, so a flood on one starves
// neither the others nor the tick. It reports whether more may be waiting.
func (p *Poller) drain(ready []unix.EpollEvent, visit bool) (more bool) {
	for _, event := range ready {
		w := &p.watches[event.Fd]
		count := p.in.fill(w.socket)
		more = more || count == batchSize
		p.clock.read()
		for i := range count {
			w.latest = p.clock.arrival(p.in.take(i, w.socket, &p.current), w.latest)
			p.current.Arrived, p.current.InVisit = w.latest, visit
			w.handle(&p.current)
		}
	}
	return more || len(ready) == batchSize
}
