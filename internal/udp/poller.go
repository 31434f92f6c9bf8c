package udp

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/mono"
	"github.com/playoutd/playoutd/syncengine"
)

// Poller reads any number of sockets in one goroutine. The zero value is ready for Add.
type Poller struct {
	watches []watch
	in      *inbox
	clock   stampClock
	events  [batchSize]unix.EpollEvent
	current Datagram
}

type watch struct {
	socket *Socket
	handle func(*Datagram)
	latest syncengine.Time
}

// Add has handle called for each datagram of a socket. It comes before Run.
func (p *Poller) Add(socket *Socket, handle func(*Datagram)) {
	p.watches = append(p.watches, watch{socket, handle, mono.Now()})
}

// Run reads until ctx ends, and then returns nil; the sockets stay open. Unless
// tick is nil, it calls tick every interval, from the same goroutine as the
// handlers. It allocates only as it starts.
func (p *Poller) Run(ctx context.Context, interval time.Duration, tick func(now syncengine.Time)) error {
	set, err := p.newSet()
	if err != nil {
		return fmt.Errorf("cannot wait for packets: %w", err)
	}
	defer set.Close()
	defer context.AfterFunc(ctx, func() { _ = set.Close() })()
	raw, err := set.SyscallConn()
	if err != nil {
		return err
	}
	p.in = newInbox()
	drain, drainOnce := p.drain, func(set uintptr) { p.drain(set) }
	for due := mono.Now(); ctx.Err() == nil; {
		if now := mono.Now(); tick != nil && now >= due {
			tick(now)
			due = now.Add(interval)
			// These fail only once the set is closed. Read would not drain after a tick that overran.
			_ = raw.Control(drainOnce)
			_ = set.SetReadDeadline(time.Now().Add(due.Sub(mono.Now())))
		}
		if err := raw.Read(drain); err != nil && ctx.Err() == nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			return fmt.Errorf("cannot wait for packets: %w", err)
		}
	}
	return nil
}

// newSet makes an epoll set that Go's own poller waits on, so no thread is held.
func (p *Poller) newSet() (*os.File, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	err = unix.SetNonblock(fd, true)
	for i, w := range p.watches {
		w.socket.mu.Lock()
		err = errors.Join(err, unix.EpollCtl(fd, unix.EPOLL_CTL_ADD, w.socket.fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(i)}))
		w.socket.mu.Unlock()
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), "epoll"), nil
}

// drain reads one batch from each ready socket, so a flood on one starves
// neither the others nor the tick. It reports whether more may be waiting.
func (p *Poller) drain(set uintptr) (more bool) {
	ready, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, set, uintptr(unsafe.Pointer(&p.events)), batchSize, 0, 0, 0)
	if errno != 0 {
		return true // interrupted
	}
	for _, event := range p.events[:ready] {
		w := &p.watches[event.Fd]
		count := p.in.fill(w.socket)
		more = more || count == batchSize
		p.clock.read()
		for i := range count {
			w.latest = p.clock.arrival(p.in.take(i, w.socket, &p.current), w.latest)
			p.current.Arrived = w.latest
			w.handle(&p.current)
		}
	}
	return more || ready == batchSize
}
