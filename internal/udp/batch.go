package udp

import (
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	batchDatagrams = 64
	batchBytes     = 128 << 10
)

// Batch gathers different datagrams for one socket, and sends them in one system
// call. It never blocks or allocates, and is not safe for concurrent use.
type Batch struct {
	// Failed counts the datagrams that the kernel refused.
	Failed uint64

	socket      *Socket
	count, used int
	messages    [batchDatagrams]message
	names       [batchDatagrams]sockaddr
	vectors     [batchDatagrams]unix.Iovec
	store       [batchBytes]byte
}

// NewBatch returns an empty batch.
func (s *Socket) NewBatch() *Batch { return &Batch{socket: s} }

// Add copies a datagram of at most 64 KiB into the batch, flushing it first if it is full.
func (b *Batch) Add(datagram []byte, to netip.AddrPort) {
	if b.count == batchDatagrams || b.used+len(datagram) >= batchBytes {
		b.Flush()
	}
	vector, name := &b.vectors[b.count], &b.names[b.count]
	vector.Base = &b.store[b.used]
	vector.SetLen(len(datagram))
	size := name.set(to, !to.Addr().Unmap().Is4())
	b.messages[b.count].Msghdr = unix.Msghdr{Name: &name[0], Namelen: size, Iov: vector, Iovlen: 1}
	b.used += copy(b.store[b.used:], datagram)
	b.count++
}

// Flush sends what was added. A datagram that fails does not hold up the others.
func (b *Batch) Flush() {
	if b.count == 0 {
		return
	}
	b.socket.mu.Lock()
	defer b.socket.mu.Unlock()
	for rest := b.messages[:b.count]; len(rest) > 0; {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(b.socket.fd), uintptr(unsafe.Pointer(&rest[0])), uintptr(len(rest)), 0, 0, 0)
		if errno != 0 {
			n = 1
			b.Failed++
		}
		rest = rest[n:]
	}
	b.count, b.used = 0, 0
}
