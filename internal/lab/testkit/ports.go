package testkit

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
)

// Ports returns the first of n free UDP ports in a row on loopback. It is even,
// and below the range that the kernel hands out.
func Ports(t testing.TB, n int) int {
	t.Helper()
	n += 4 // a player looks for FEC on the ports after its own
	for range 100 {
		if first := 10000 + 2*rand.IntN(4900); reserve(t, first, n) && allFree(first, n) {
			return first
		}
	}
	t.Fatal("no free ports")
	return 0
}

// allFree binds the ports for a moment. A child that started meanwhile would keep them until its exec.
func allFree(first, n int) bool {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for port := first; port < first+n; port++ {
		conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
		if err != nil {
			return false
		}
		defer conn.Close()
	}
	return true
}

// reserve keeps other tests, in any process, off the ports until this one ends.
func reserve(t testing.TB, first, n int) bool {
	for port := first; port < first+n; port += 2 {
		claim, err := net.Listen("unix", fmt.Sprint("@playoutd-test-port-", port))
		if err != nil {
			return false
		}
		t.Cleanup(func() { _ = claim.Close() })
	}
	return true
}

// AwaitPort waits until some process has bound a UDP port.
func AwaitPort(t testing.TB, port int) {
	t.Helper()
	Eventually(t, fmt.Sprint("a listener on UDP port ", port), func() bool {
		v4, _ := os.ReadFile("/proc/net/udp")
		v6, _ := os.ReadFile("/proc/net/udp6") // absent without IPv6
		for line := range strings.Lines(string(v4) + string(v6)) {
			if f := strings.Fields(line); len(f) > 1 && strings.HasSuffix(f[1], fmt.Sprintf(":%04X", port)) {
				return true
			}
		}
		return false
	})
}
