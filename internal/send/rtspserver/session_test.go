package rtspserver

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/fanout"
)

var client = netip.MustParseAddr("127.0.0.1")

// fullProvider has one track. It notes where a client wants that, and sends nothing.
type fullProvider struct {
	server *fanout.Server
	routes []fanout.Route
}

func newProvider(t testing.TB) *fullProvider {
	server, err := fanout.Listen(fanout.Options{Log: slog.New(slog.DiscardHandler)})
	testkit.Must(t, err)
	t.Cleanup(server.Close)
	return &fullProvider{server: server}
}

func (p *fullProvider) Server() *fanout.Server { return p.server }

func (p *fullProvider) Tracks() []*media.Track {
	return []*media.Track{{Kind: media.Audio, Codec: media.PCMU, Encoding: "PCMU", ClockRate: 8000}}
}

func (p *fullProvider) Attach(_ context.Context, to fanout.Destination) (*fanout.Child, error) {
	p.routes = to.Routes
	return nil, fanout.ErrFull
}

// converse returns the status of each request in text.
func (p *fullProvider) converse(t *testing.T, text string) (statuses []base.StatusCode) {
	p.routes = nil
	s, messages := &session{provider: p, host: client}, conn.NewConn(bufio.NewReader(strings.NewReader(text)), io.Discard)
	for message, err := messages.Read(); err == nil; message, err = messages.Read() {
		if request, ok := message.(*base.Request); ok {
			statuses = append(statuses, s.handle(t.Context(), request, &base.Response{Header: base.Header{}}))
		}
	}
	s.writers.Wait()
	return statuses
}

func request(method, path, transport string) string {
	return method + " rtsp://127.0.0.1/" + path + " RTSP/1.0\r\nCSeq: 1\r\nTransport: " + transport + "\r\n\r\n"
}

var diverted = request("SETUP", "trackID=0", "RTP/AVP;unicast;destination=127.0.0.2;client_port=4000-4001") + request("PLAY", "", "x")

func TestMediaGoesOnlyToTheHostOfTheConnection(t *testing.T) {
	p := newProvider(t)
	p.converse(t, diverted)
	if want := (fanout.Route{netip.AddrPortFrom(client, 4000), netip.AddrPortFrom(client, 4001)}); len(p.routes) == 0 || p.routes[0] != want {
		t.Errorf("the routes are %v", p.routes)
	}
}

func TestEachMistakeGetsItsStatus(t *testing.T) {
	got := newProvider(t).converse(t, request("PLAY", "", "x")+
		request("SETUP", "trackID=1", "RTP/AVP/TCP")+
		request("SETUP", "trackID=0", "RTP/AVP;multicast")+
		request("SETUP", "trackID=0", "RTP/AVP;unicast;client_port=52-53")+
		request("RECORD", "", "x"))
	want := []base.StatusCode{
		base.StatusMethodNotValidInThisState, base.StatusNotFound, base.StatusUnsupportedTransport, base.StatusUnsupportedTransport, base.StatusNotImplemented,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzClient(f *testing.F) {
	f.Add(request("DESCRIBE", "", "x") + diverted)
	f.Add(request("SETUP", "trackID=0", "RTP/AVP/TCP;interleaved=300-301") + request("PLAY", "", "x") + request("PAUSE", "", "x"))
	p := newProvider(f)
	f.Fuzz(func(t *testing.T, text string) {
		p.converse(t, text)
		for _, route := range p.routes {
			for _, to := range route {
				if to.IsValid() && (to.Addr() != client || to.Port() < 1024) {
					t.Errorf("media would go to %s", to)
				}
			}
		}
	})
}
