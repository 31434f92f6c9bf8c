package rtspserver

import (
	"net/netip"
	"sync"

	"github.com/playoutd/playoutd/internal/send/fanout"
)

// census bounds connections, so that no one host can take them all.
type census struct {
	mu     sync.Mutex
	total  int
	byHost map[netip.Addr]int
}

func (c *census) enter(host netip.Addr) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.total >= fanout.MaxChildren || c.byHost[host] >= fanout.MaxChildrenPerHost {
		return false
	}
	if c.byHost == nil {
		c.byHost = map[netip.Addr]int{}
	}
	c.total++
	c.byHost[host]++
	return true
}

func (c *census) leave(host netip.Addr) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.total--
	if c.byHost[host]--; c.byHost[host] == 0 {
		delete(c.byHost, host)
	}
}
