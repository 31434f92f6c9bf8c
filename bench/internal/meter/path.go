package meter

import (
	"errors"
	"math/rand/v2"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/lab/netem"
)

// A player gets sound, its reports, picture and its reports on ports in a row,
// and on as many again by the second path.
const portsEach = 4

// path is the way from the sender to one player, over loopback.
type path struct {
	socket                  int
	feedbackPort, firstPort int
	links                   [2 * portsEach]*netem.Link
	resends                 *netem.Link
}

func loopback(port int) *unix.SockaddrInet4 {
	return &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}
}

func bind(port int) (int, error) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, err
	}
	if err := unix.Bind(socket, loopback(port)); err != nil {
		return 0, errors.Join(err, unix.Close(socket))
	}
	return socket, nil
}

// newPath takes one free port for the sender, and finds those after it free for the player.
func newPath(s *Scenario, board Board, seed uint64) (p *path, err error) {
	p = &path{resends: netem.New(netem.Config{Loss: s.Loss}, ^seed)}
	for i := range p.links {
		link := netem.Config{Loss: s.Loss, Burst: s.Burst, Delay: board.Delay, Jitter: s.Jitter, Reorder: s.Reorder}
		if i >= portsEach {
			link.Delay += s.SecondDelay
		}
		p.links[i] = netem.New(link, seed*uint64(len(p.links))+uint64(i))
	}
	for range 100 {
		p.firstPort = 30000 + 16*rand.IntN(150)
		p.feedbackPort = p.firstPort - 1
		if p.portsAreFree() {
			if p.socket, err = bind(p.feedbackPort); err == nil {
				return p, nil
			}
		}
	}
	return nil, errors.New("no UDP ports are free from 30000 on")
}

func (p *path) portsAreFree() bool {
	for i := range p.links {
		socket, err := bind(p.firstPort + i)
		if err != nil || unix.Close(socket) != nil {
			return false
		}
	}
	return true
}

func (p *path) deliver(port int, datagram []byte) {
	_ = unix.Sendto(p.socket, datagram, 0, loopback(p.firstPort+port)) // the player may not be listening
}
