package testkit_test

import (
	"context"
	"net"
	"os/exec"
	"sync"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestPortsCanBeBoundAtOnceWhileProcessesStart(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	var starting sync.WaitGroup
	defer starting.Wait()
	defer stop()
	for range 4 {
		starting.Go(func() {
			for ctx.Err() == nil {
				_ = exec.Command("true").Run()
			}
		})
	}
	for range 100 {
		conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: testkit.Ports(t, 2)})
		testkit.Must(t, err)
		testkit.Must(t, conn.Close())
	}
}
