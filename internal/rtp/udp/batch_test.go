package udp_test

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

func TestABatchKeepsEachDatagramWholeAndPassesOverFailures(t *testing.T) {
	receiver, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	testkit.Must(t, err)
	defer receiver.Close()
	socket, err := udp.Listen(netip.MustParseAddrPort("127.0.0.1:0"), udp.Options{})
	testkit.Must(t, err)
	defer socket.Close()

	batch, to := socket.NewBatch(), receiver.LocalAddr().(*net.UDPAddr).AddrPort()
	var sent [][]byte
	for i := range 70 {
		sent = append(sent, bytes.Repeat([]byte{byte(i)}, []int{300, 300, 300, 120, 300, 500, 500}[i%7]))
		if batch.Add(sent[i], to); i == 30 {
			batch.Add(sent[i], netip.AddrPortFrom(to.Addr(), 0))
			batch.Add(sent[i], netip.AddrPortFrom(to.Addr(), 0))
		}
	}
	if batch.Flush(); batch.Failed != 2 {
		t.Errorf("%d failed", batch.Failed)
	}
	testkit.Must(t, receiver.SetReadDeadline(time.Now().Add(testkit.Patience)))
	buffer := make([]byte, 9000)
	for i, want := range sent {
		n, err := receiver.Read(buffer)
		if testkit.Must(t, err); !bytes.Equal(buffer[:n], want) {
			t.Fatalf("datagram %d came as %d bytes of %d", i, n, buffer[0])
		}
	}
}
