package netem

import (
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
)

// Route says which loopback ports a Proxy joins.
type Route struct {
	// What comes to Ports ports in a row from Listen on goes to as many from Target on.
	Listen, Target, Ports int
	// Forward is shared by all the ports, and so is Back.
	Forward, Back Config
	Seed          uint64
}

// Proxy is a lossy link between two processes on 127.0.0.1. What the far end
// answers goes back to whoever last sent to that port, from the port itself.
type Proxy struct {
	forward, back *lane
	ports         []*port
	workers       sync.WaitGroup
	closed        chan struct{}
}

type port struct {
	near, far *net.UDPConn
	target    netip.AddrPort

	mu     sync.Mutex
	client netip.AddrPort
}

// lane is a pipe in real time.
type lane struct {
	mu   sync.Mutex
	pipe *Pipe
	wake chan struct{}
}

// Listen starts a proxy.
func Listen(r Route) (*Proxy, error) {
	p := &Proxy{forward: newLane(r.Forward, r.Seed), back: newLane(r.Back, ^r.Seed), closed: make(chan struct{})}
	for i := range r.Ports {
		one, err := openPort(r.Listen+i, r.Target+i)
		if err != nil {
			p.Close()
			return nil, fmt.Errorf("lossy link: %w", err)
		}
		p.ports = append(p.ports, one)
	}
	for i, one := range p.ports {
		p.workers.Go(func() { p.forward.fill(one.near, i, one.setClient) })
		p.workers.Go(func() { p.back.fill(one.far, i, func(netip.AddrPort) {}) })
	}
	p.workers.Go(func() { p.forward.empty(p.closed, func(d Datagram) { p.ports[d.Tag].toTarget(d.Data) }) })
	p.workers.Go(func() { p.back.empty(p.closed, func(d Datagram) { p.ports[d.Tag].toClient(d.Data) }) })
	return p, nil
}

// Set changes the link from now on.
func (p *Proxy) Set(forward, back Config) {
	p.forward.with(func(pipe *Pipe) { pipe.Config = forward })
	p.back.with(func(pipe *Pipe) { pipe.Config = back })
}

// Stats returns the counts so far.
func (p *Proxy) Stats() (forward, back Stats) {
	p.forward.with(func(pipe *Pipe) { forward = pipe.Stats })
	p.back.with(func(pipe *Pipe) { back = pipe.Stats })
	return forward, back
}

// Close stops the proxy and drops what is on its way. Call it once.
func (p *Proxy) Close() {
	close(p.closed)
	for _, one := range p.ports {
		one.near.Close()
		one.far.Close()
	}
	p.workers.Wait()
}

func loopback(port int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(port))
}

func openPort(listen, target int) (*port, error) {
	near, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(loopback(listen)))
	if err != nil {
		return nil, err
	}
	far, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(loopback(0)))
	if err != nil {
		near.Close()
		return nil, err
	}
	_ = near.SetReadBuffer(4 << 20) // as much as the system grants will do
	return &port{near: near, far: far, target: loopback(target)}, nil
}

func (p *port) setClient(client netip.AddrPort) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.client = client
}

// toTarget and toClient ignore errors, which on a network are just more loss.
func (p *port) toTarget(data []byte) { _, _ = p.far.WriteToUDPAddrPort(data, p.target) }

func (p *port) toClient(data []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_, _ = p.near.WriteToUDPAddrPort(data, p.client)
}

func newLane(c Config, seed uint64) *lane {
	return &lane{pipe: NewPipe(c, seed), wake: make(chan struct{}, 1)}
}

func (l *lane) with(use func(*Pipe)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	use(l.pipe)
}

// fill reads a socket into the lane until the socket is closed.
func (l *lane) fill(conn *net.UDPConn, tag int, heard func(netip.AddrPort)) {
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return
		}
		heard(from)
		l.with(func(pipe *Pipe) { pipe.Send(monotime.Now(), buffer[:n], tag) })
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

// empty delivers each datagram when it is due.
func (l *lane) empty(closed <-chan struct{}, deliver func(Datagram)) {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		l.mu.Lock()
		d, arrived := l.pipe.Receive(monotime.Now())
		wait := l.pipe.Next().Sub(monotime.Now())
		l.mu.Unlock()
		if arrived {
			deliver(d)
			continue
		}
		timer.Reset(min(wait, time.Hour))
		select {
		case <-closed:
			return
		case <-l.wake:
		case <-timer.C:
		}
	}
}
