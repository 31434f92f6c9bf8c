package rtpudp

import (
	"net/netip"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/udp"
	"github.com/playoutd/playoutd/syncengine"
)

func TestTwoSendersOnOnePortAndJunkCannotStealTheWayBack(t *testing.T) {
	var all senders
	now := syncengine.Time(time.Hour)
	data := func(from string, ssrc uint32, sequence int) {
		all.data(&udp.Datagram{Data: (&packet.RTP{SSRC: ssrc, Sequence: uint16(sequence)}).Append(nil), From: netip.MustParseAddrPort(from), Arrived: now})
	}
	control := func(from string, ssrc uint32) {
		all.control(&udp.Datagram{Data: packet.SenderReport{SSRC: ssrc}.Append(nil), From: netip.MustParseAddrPort(from), Arrived: now})
	}
	expect := func(want string) {
		t.Helper()
		if to, count := all.addresses(7, true, now); count == 0 || to[0].String() != want {
			t.Fatalf("feedback goes to %v, not %s", to[:count], want)
		}
	}

	control("192.0.2.1:9000", 7) // ffmpeg reports before its first packet
	for i := range 500 {
		now = now.Add(20 * time.Millisecond)
		data("192.0.2.1:4000", 7, i)
		expect("192.0.2.1:9000")
		data("192.0.2.2:4000", 8, i)
		data("192.0.2.3:4000", 7, i)
		control("192.0.2.3:4001", 7)
		control("192.0.2.1:6666", 7)
		for junk := range uint32(20) {
			data("192.0.2.4:4000", 100+junk, 1)
			data("192.0.2.4:4000", 100+junk, 2)
			control("192.0.2.4:4001", 200+junk)
		}
		expect("192.0.2.1:9000")
	}

	now = now.Add(time.Second)
	data("192.0.2.1:4100", 7, 0) // restarted, under the same SSRC
	expect("192.0.2.1:4100")
}
