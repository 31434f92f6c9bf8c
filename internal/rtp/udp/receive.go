package udp

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Datagram is one arrival. It is only lent.
type Datagram struct {
	Data    []byte // empty if it was longer than media.MaxPacketBytes
	From    netip.AddrPort
	Arrived syncengine.Time // when the kernel got it
	InVisit bool            // Poller.Visit read it
}

// inbox is the memory that one batch is read into.
type inbox struct {
	messages [batchSize]message
	vectors  [batchSize]unix.Iovec
	controls [batchSize][8]uint64 // room for a time and a drop count, aligned
	names    [batchSize]sockaddr
	buffers  [batchSize][media.MaxPacketBytes]byte
}

func newInbox() *inbox {
	in := new(inbox)
	for i := range in.messages {
		in.vectors[i].Base = &in.buffers[i][0]
		in.vectors[i].SetLen(media.MaxPacketBytes)
		in.reset(i)
	}
	return in
}

// reset restores the lengths that the kernel wrote over.
func (in *inbox) reset(i int) {
	header := &in.messages[i].Msghdr
	*header = unix.Msghdr{
		Name: &in.names[i][0], Namelen: unix.SizeofSockaddrInet6,
		Iov: &in.vectors[i], Iovlen: 1,
		Control: (*byte)(unsafe.Pointer(&in.controls[i])),
	}
	header.SetControllen(int(unsafe.Sizeof(in.controls[i])))
}

// fill reads what is waiting and returns how many datagrams that was. The call
// cannot block, and a raw one spares the scheduler a wake-up.
func (in *inbox) fill(s *Socket) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&in.messages)), batchSize, 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(n)
}

// take describes datagram i, and returns its wall-clock stamp in nanoseconds, or zero.
func (in *inbox) take(i int, s *Socket, d *Datagram) (stamp int64) {
	m := &in.messages[i]
	d.Data, d.From = in.buffers[i][:m.size], in.names[i].get()
	if m.Flags&unix.MSG_TRUNC != 0 {
		d.Data = d.Data[:0]
	}
	for control := unsafe.Slice(m.Control, m.Controllen); len(control) >= unix.SizeofCmsghdr; {
		header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
		data := control[unix.CmsgLen(0):header.Len]
		switch header.Type {
		case unix.SO_TIMESTAMPNS_NEW:
			stamp = int64(binary.NativeEndian.Uint64(data)*1e9 + binary.NativeEndian.Uint64(data[8:]))
		case unix.SO_RXQ_OVFL:
			s.dropped.Store(binary.NativeEndian.Uint32(data))
		}
		control = control[min(unix.CmsgSpace(len(data)), len(control)):]
	}
	in.reset(i)
	return stamp
}
