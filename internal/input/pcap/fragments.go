package pcap

import (
	"slices"
	"time"
)

const maxIPBytes = 1 << 16

// fragments puts IP packets together, a few at a time and in any order.
type fragments struct {
	slots [8]assembly
	next  int
}

type assembly struct {
	key   packetKey
	began time.Duration
	size  int // known once the last fragment has come
	have  [maxIPBytes / 8]bool
	data  [maxIPBytes]byte
}

// add returns the whole payload if this fragment completes it, valid until the next call.
func (f *fragments) add(p *ipPacket, now time.Duration) []byte {
	end := p.offset + len(p.payload)
	if end > maxIPBytes {
		return nil
	}
	var a *assembly
	for i := range f.slots {
		if slot := &f.slots[i]; slot.key == p.key && now-slot.began < time.Second {
			a = slot
		}
	}
	if a == nil {
		a, f.next = &f.slots[f.next], (f.next+1)%len(f.slots)
		a.key, a.began, a.size = p.key, now, 0
		clear(a.have[:])
	}
	copy(a.data[p.offset:], p.payload)
	for block := p.offset / 8; block < (end+7)/8; block++ {
		a.have[block] = true
	}
	if !p.more {
		a.size = end
	}
	if a.size == 0 || slices.Contains(a.have[:(a.size+7)/8], false) {
		return nil
	}
	a.key = packetKey{}
	return a.data[:a.size]
}
