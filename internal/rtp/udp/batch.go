package udp

import (
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	batchDatagrams = 64
	batchBytes     = 128 << 10
	// From busyBatch datagrams on, like ones travel through the kernel as one
	// (UDP_SEGMENT). Fewer stay apart, so a filter or a capture on this host sees each.
	busyBatch = 16
	runBytes  = 60 << 10
)

// Batch gathers different datagrams for one socket, and sends them in one system
// call. It never blocks or allocates, and is not safe for concurrent use.
type Batch struct {
	// Failed counts the datagrams that the kernel refused.
	Failed uint64

	socket   *Socket
	segments bool // the kernel can cut a run into datagrams
	count    int
	to       [batchDatagrams]netip.AddrPort
	bounds   [batchDatagrams + 1]int // of each datagram in store
	store    [batchBytes]byte

	messages [batchDatagrams]message
	contents [batchDatagrams]content
}

// content is what one message points to: a datagram, or a run of them.
type content struct {
	first, count int
	name         sockaddr
	data         unix.Iovec
	control      struct {
		unix.Cmsghdr
		segment uint16
	}
}

// NewBatch returns an empty batch.
func (s *Socket) NewBatch() *Batch {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err := unix.GetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_SEGMENT)
	return &Batch{socket: s, segments: err == nil}
}

// Add copies a datagram of at most 64 KiB into the batch, flushing it first if it is full.
func (b *Batch) Add(datagram []byte, to netip.AddrPort) {
	if b.count == batchDatagrams || b.bounds[b.count]+len(datagram) >= batchBytes {
		b.Flush()
	}
	start := b.bounds[b.count]
	b.to[b.count] = to
	b.count++
	b.bounds[b.count] = start + copy(b.store[start:], datagram)
}

// Flush sends what was added. A datagram that fails does not hold up the others.
func (b *Batch) Flush() {
	if b.count == 0 {
		return
	}
	b.socket.mu.Lock()
	defer b.socket.mu.Unlock()
	count := b.pack(0, b.segments && b.count >= busyBatch)
	for next := 0; next < count; {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(b.socket.fd), uintptr(unsafe.Pointer(&b.messages[next])), uintptr(count-next), 0, 0, 0)
		switch failed := &b.contents[next]; {
		case errno == 0:
			next += int(n)
		case failed.count > 1: // the device or the path cannot take a run
			count, next = b.pack(failed.first, false), 0
		default:
			b.Failed++
			next++
		}
	}
	b.count = 0
}

func (b *Batch) size(i int) int { return b.bounds[i+1] - b.bounds[i] }

// pack makes the messages for the datagrams from first on, and returns their number.
func (b *Batch) pack(first int, inRuns bool) (count int) {
	for ; first < b.count; count++ {
		end := first + 1
		// All of a run have one size, but its last may be shorter.
		for inRuns && end < b.count && b.to[end] == b.to[first] && b.size(end-1) == b.size(first) &&
			b.size(end) > 0 && b.size(end) <= b.size(first) && b.bounds[end+1]-b.bounds[first] <= runBytes {
			end++
		}
		p, header := &b.contents[count], &b.messages[count].Msghdr
		p.first, p.count, p.data.Base = first, end-first, &b.store[b.bounds[first]]
		p.data.SetLen(b.bounds[end] - b.bounds[first])
		*header = unix.Msghdr{Name: &p.name[0], Namelen: p.name.set(b.to[first], !b.to[first].Addr().Unmap().Is4()), Iov: &p.data, Iovlen: 1}
		if p.count > 1 {
			p.control.Level, p.control.Type, p.control.segment = unix.SOL_UDP, unix.UDP_SEGMENT, uint16(b.size(first))
			p.control.SetLen(unix.CmsgLen(2))
			header.Control = (*byte)(unsafe.Pointer(&p.control))
			header.SetControllen(unix.CmsgSpace(2))
		}
		first = end
	}
	return count
}
