package testkit

import (
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

const threadNetns = "/proc/thread-self/ns/net"

// Netns is a network namespace: a host whose traffic cannot leave the test. It
// has no name in the system, and goes when the test ends.
type Netns struct {
	// IPv4 and IPv6 are its addresses on the first LAN that it was joined to.
	IPv4, IPv6 netip.Addr

	t      testing.TB
	handle *os.File
	links  int
}

// NewNetns makes a host that has only loopback. It skips the test where that is not permitted.
func NewNetns(t testing.TB) *Netns {
	t.Helper()
	n := &Netns{t: t}
	visit(t, func() {
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			t.Skipf("network namespaces are not permitted (%v); run as root to include this test", err)
		}
		var err error
		n.handle, err = os.Open(threadNetns)
		Must(t, err)
		// So that addresses can be used at once. The file is absent without IPv6.
		_ = os.WriteFile("/proc/sys/net/ipv6/conf/default/accept_dad", []byte("0"), 0)
	})
	t.Cleanup(func() { _ = n.handle.Close() })
	n.IP("link set lo up")
	return n
}

// visit lets f change its thread's namespace, and then changes it back.
func visit(t testing.TB, f func()) {
	t.Helper()
	runtime.LockOSThread()
	home, err := os.Open(threadNetns)
	Must(t, err)
	defer home.Close()
	defer func() {
		if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil { // else the thread ends with its goroutine
			runtime.UnlockOSThread()
		}
	}()
	f()
}

// Do calls f inside the namespace. The sockets and processes that f itself makes
// stay there, but goroutines that it starts run outside.
func (n *Netns) Do(f func()) {
	n.t.Helper()
	visit(n.t, func() {
		Must(n.t, unix.Setns(int(n.handle.Fd()), unix.CLONE_NEWNET))
		f()
	})
}

// Start is the package's Start, inside the namespace.
func (n *Netns) Start(name string, args ...string) (p *Process) {
	n.t.Helper()
	n.Do(func() { p = Start(n.t, name, args...) })
	return p
}

// IP runs ip(8) inside the namespace, once for each command.
func (n *Netns) IP(commands ...string) {
	n.t.Helper()
	n.Do(func() {
		for _, command := range commands {
			Run(n.t, "ip", strings.Fields(command)...)
		}
	})
}

// LAN is a switch that floods multicast, in a namespace of its own. Its ports are port1, port2 and so on.
type LAN struct {
	*Netns
	number, hosts int
}

// NewLAN makes the network 10.77.number.0/24 and fd77:number::/64.
func NewLAN(t testing.TB, number int) *LAN {
	t.Helper()
	lan := &LAN{Netns: NewNetns(t), number: number}
	lan.IP("link add switch up type bridge mcast_snooping 0")
	return lan
}

// Host makes a host on the LAN.
func (l *LAN) Host() *Netns {
	l.t.Helper()
	host := NewNetns(l.t)
	l.Join(host)
	return host
}

// Join plugs a host in, as its eth0, then eth1 and so on, and returns its IPv4
// address there. Its multicast goes by eth0 unless a program chooses otherwise.
func (l *LAN) Join(host *Netns) netip.Addr {
	l.t.Helper()
	l.hosts++
	port, link := fmt.Sprint("port", l.hosts), fmt.Sprint("eth", host.links)
	v4 := netip.AddrFrom4([4]byte{10, 77, byte(l.number), byte(l.hosts)})
	v6 := netip.MustParseAddr(fmt.Sprintf("fd77:%d::%d", l.number, l.hosts))
	l.IP(fmt.Sprintf("link add %s up master switch type veth peer name %s netns /proc/%d/fd/%d", port, link, os.Getpid(), host.handle.Fd()))
	host.IP(fmt.Sprintf("address add %s/24 dev %s", v4, link), "link set "+link+" up")
	if HasIPv6() {
		host.IP(fmt.Sprintf("address add %s/64 dev %s nodad", v6, link))
	}
	if host.links++; host.links == 1 {
		host.IPv4, host.IPv6 = v4, v6
		host.IP("route add 224.0.0.0/4 dev eth0")
	}
	return v4
}

// HasIPv6 reports whether this machine has IPv6 on loopback.
func HasIPv6() bool {
	addresses, _ := os.ReadFile("/proc/thread-self/net/if_inet6") // absent without IPv6
	return strings.Contains(string(addresses), "00000000000000000000000000000001")
}
