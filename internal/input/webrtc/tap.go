package webrtc

import (
	"context"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	pion "github.com/pion/webrtc/v4"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// tap passes packets to the sink as pion decrypts them, and is the way back.
// It is an interceptor because a track's Read holds a resend back until the next
// original comes, and then hides that it was one.
type tap struct {
	interceptor.NoOp
	heard    atomic.Int64 // when RTP last came, or zero
	feedback chan report

	mu      sync.Mutex
	router  *demux.Router // nil before start and after stop
	resends [128]bool     // by payload type
}

// report is an RTCP datagram by value, so that queueing it allocates nothing.
type report struct {
	size int
	data [1500]byte
}

func newTap() *tap { return &tap{feedback: make(chan report, 16)} }

func (t *tap) start(sink media.Sink, lines []demux.Line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, line := range lines {
		for _, track := range line.Formats {
			t.resends[track.PayloadType] = track.Encoding == "RTX"
		}
	}
	t.router = demux.New(sink, lines, media.Description{Uplink: t})
}

func (t *tap) stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.router = nil
}

// sending says whether RTP has come within a span of time.
func (t *tap) sending(within time.Duration) bool {
	heard := syncengine.Time(t.heard.Load())
	return heard != 0 && monotime.Now().Sub(heard) < within
}

func (t *tap) NewInterceptor(string) (interceptor.Interceptor, error) { return t, nil }

func (t *tap) BindRemoteStream(_ *interceptor.StreamInfo, next interceptor.RTPReader) interceptor.RTPReader {
	return interceptor.RTPReaderFunc(t.through(next))
}

func (t *tap) BindRTCPReader(next interceptor.RTCPReader) interceptor.RTCPReader {
	return interceptor.RTCPReaderFunc(t.through(next))
}

func (t *tap) through(next interceptor.RTPReader) func([]byte, interceptor.Attributes) (int, interceptor.Attributes, error) {
	return func(buffer []byte, attributes interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, attributes, err := next.Read(buffer, attributes)
		if err == nil {
			t.deliver(buffer[:n], monotime.Now())
		}
		return n, attributes, err
	}
}

func (t *tap) deliver(datagram []byte, arrived syncengine.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var p packet.RTP
	if !packet.IsRTCP(datagram) && p.Parse(datagram) {
		if t.resends[p.PayloadType] && len(p.Payload) == 0 {
			return // padding, with which a browser probes the bandwidth
		}
		t.heard.Store(int64(arrived))
	}
	if t.router != nil {
		t.router.Deliver(0, datagram, netip.AddrPort{}, arrived)
	}
}

// SendRTCP implements media.Uplink. Encrypting allocates, so another goroutine does it.
func (t *tap) SendRTCP(_ int, datagram []byte) {
	var r report
	r.size = copy(r.data[:], datagram)
	select {
	case t.feedback <- r:
	default:
	}
}

// Dropped implements media.Uplink. The sockets are pion's, which does not count.
func (t *tap) Dropped() uint64 { return 0 }

func (t *tap) sendFeedback(ctx context.Context, connection *pion.PeerConnection) {
	for {
		select {
		case <-ctx.Done():
			return
		case r := <-t.feedback:
			raw := rtcp.RawPacket(reduced(r.data[:r.size]))
			_ = connection.WriteRTCP([]rtcp.Packet{&raw}) // as good as lost on the way
		}
	}
}

// reduced leaves out the empty report before a NACK (RFC 5506), behind which ffmpeg does not look.
func reduced(compound []byte) []byte {
	at := 0
	for m := range packet.Compound(compound).Messages {
		if _, ok := m.NACK(); ok {
			return compound[at:]
		}
		at += len(m.Raw)
	}
	return compound
}
