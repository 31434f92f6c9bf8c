package group

import (
	"context"
	"encoding/hex"
	"net/netip"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/play/group/mdns"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

const (
	callEvery = time.Second
	// A peer's name is looked up again after lookUpEvery, or after lookUpRetry if it was not found.
	lookUpEvery, lookUpRetry = 5 * time.Minute, 10 * time.Second
)

// find starts to look for the other members: at the addresses in the settings, or else by mDNS.
func (m *Member) find(ctx context.Context, running *sync.WaitGroup) error {
	if m.settings.GroupListen != "" || len(m.settings.GroupPeer) > 0 {
		for _, peer := range m.settings.GroupPeer {
			running.Go(func() { m.call(ctx, peer) })
		}
		return nil
	}
	m.mu.Lock()
	self := m.node.Self(monotime.Now())
	m.mu.Unlock()
	discovery, err := mdns.Open(mdns.Service{
		ID: idText(self.ID), Label: labelText(self.Label), Port: m.socket.Local().Port(),
		Group: m.settings.GroupName, Tag: hex.EncodeToString(m.envelope.tag[:]),
	})
	if err == nil {
		running.Go(func() { discovery.Run(ctx, m.introduce) })
	}
	return err
}

// call keeps trying a peer's address, for it may start later or come back.
func (m *Member) call(ctx context.Context, peer string) {
	own := m.socket.Local()
	ticker := time.NewTicker(callEvery)
	defer ticker.Stop()
	var address netip.AddrPort
	for lookUp, warned := monotime.Now(), false; ; {
		if monotime.Now() >= lookUp {
			found, err := udp.Resolve(ctx, peer)
			if lookUp = monotime.Now().Add(lookUpRetry); err == nil {
				address, lookUp, warned = found, monotime.Now().Add(lookUpEvery), false
			} else if !warned && ctx.Err() == nil {
				m.log.Warn("still looking for a --group-peer", "reason", err)
				warned = true
			}
		}
		if address != own { // the node ignores its own messages from any other of its addresses
			m.introduce(address)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (m *Member) introduce(address netip.AddrPort) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.node.Introduce(address)
}
