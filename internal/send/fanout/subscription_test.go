package fanout

import (
	"bytes"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
)

// peer is a loopback socket whose words are handed straight to a server.
type peer struct {
	*net.UDPConn
	server   *Server
	datagram udp.Datagram
}

// newPeer takes a port whose next three are free, for a child's other flows.
func newPeer(t testing.TB, server *Server) *peer {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: testkit.Ports(t, 4)})
	testkit.Must(t, err)
	t.Cleanup(func() { socket.Close() })
	return &peer{socket, server, udp.Datagram{From: socket.LocalAddr().(*net.UDPAddr).AddrPort()}}
}

func (p *peer) address() netip.AddrPort { return p.datagram.From }

func (p *peer) say(datagram []byte) {
	p.datagram.Data = datagram
	p.server.receive(&p.datagram)
}

// take returns all that the server has sent, which a marker of our own follows.
func (p *peer) take(t *testing.T) (datagrams [][]byte) {
	p.server.sockets[Data].Send([]byte("end"), p.address())
	testkit.Must(t, p.SetReadDeadline(time.Now().Add(testkit.Patience)))
	for buffer := make([]byte, 2000); ; {
		n, err := p.Read(buffer)
		if testkit.Must(t, err); string(buffer[:n]) == "end" {
			return datagrams
		}
		datagrams = append(datagrams, bytes.Clone(buffer[:n]))
	}
}

// exchange sends a request, and notes in it what the answers give.
func (p *peer) exchange(t *testing.T, request *packet.Subscribe) (description string) {
	p.say(request.Append(nil))
	for _, datagram := range p.take(t) {
		for m := range packet.Compound(datagram).Messages {
			if cookie, ok := m.Cookie(); ok {
				request.Cookie = cookie.Value
			} else if part, ok := m.DescriptionPart(); ok {
				request.Description, description = part.ID, description+string(part.Text)
			}
		}
	}
	return description
}

func TestOnlyAProvenAddressGetsTheStream(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{Public: true})
	child, bystander := newPeer(t, b.server), newPeer(t, b.server)
	request := packet.Subscribe{Child: 1}
	if child.exchange(t, &request) != "" {
		t.Error("a description came before the cookie was returned")
	}
	if text := child.exchange(t, &request); !strings.Contains(text, "96 H264/") || !strings.Contains(text, "127 PCMU/") {
		t.Errorf("the tracks do not have a payload type each:\n%s", text)
	}
	child.exchange(t, &request)

	bystander.say(request.Append(nil)) // the child's cookie, from another address
	sent := b.feed("IP")
	bystander.say(packet.AppendNACK(nil, 7, videoSSRC, numbers(sent...)))
	if got := bystander.take(t); len(got) != 1 || len(got[0]) > len(request.Append(nil)) || b.server.counters.Resent > 0 {
		t.Errorf("the bystander got %d datagrams, and %d were resent", len(got), b.server.counters.Resent)
	}
	if got := child.take(t); len(got) < 2 || !bytes.Equal(got[0], sent[0]) {
		t.Errorf("the child got %d datagrams", len(got))
	}

	b.RTP(1, (&packet.RTP{PayloadType: 96, SSRC: audioSSRC}).Append(nil), b.now)
	b.pass(time.Millisecond)
	if got := parse(child.take(t)[0]); got.SSRC != audioSSRC || got.PayloadType != 127 {
		t.Errorf("the sound came as %+v", got)
	}
	if b.pass(lease + testkit.Patience); b.server.Counters().Children != 0 {
		t.Error("the subscription outlived its lease")
	}
}

func TestOneHostCannotTakeEveryPlace(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	for i := range MaxChildrenPerHost + 1 {
		// Nothing is fed, so nothing is sent.
		_, err := b.Attach(Destination{First: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(20000+4*i))})
		if (err != nil) != (i == MaxChildrenPerHost) {
			t.Fatalf("child %d: %v", i, err)
		}
	}
}
