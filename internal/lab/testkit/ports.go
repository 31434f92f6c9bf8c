package testkit

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"testing"
)

// Ports returns the first of n ports in a row that are free for UDP and TCP.
// It is even, and below the range that the kernel hands out.
func Ports(t testing.TB, n int) int {
	t.Helper()
	n += 4 // a player looks for FEC on the ports after its own
	for range 100 {
		if first := 10000 + 2*rand.IntN(4900); reserve(t, first, n) && !anyBound("udp", first, n) && !anyBound("tcp", first, n) {
			return first
		}
	}
	t.Fatal("no free ports")
	return 0
}

// anyBound reads the kernel's table of sockets. Binding a port to try it would
// not do: a child that started meanwhile would hold the socket until its exec.
func anyBound(protocol string, first, n int) bool {
	v4, _ := os.ReadFile("/proc/thread-self/net/" + protocol)
	v6, _ := os.ReadFile("/proc/thread-self/net/" + protocol + "6") // absent without IPv6
	for line := range strings.Lines(string(v4) + string(v6)) {
		var slot, port int
		var address string
		if _, err := fmt.Sscanf(strings.ReplaceAll(line, ":", " "), "%d %s %X", &slot, &address, &port); err == nil && port >= first && port < first+n {
			return true
		}
	}
	return false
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
	Eventually(t, fmt.Sprint("a listener on UDP port ", port), func() bool { return anyBound("udp", port, 1) })
}
