package udp

import (
	"context"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

func listen(t testing.TB) *Socket {
	t.Helper()
	socket, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"), Options{})
	testkit.Must(t, err)
	t.Cleanup(socket.Close)
	return socket
}

// poll runs until handle returns false.
func poll(t *testing.T, socket *Socket, tick func(syncengine.Time), handle func(*Datagram) bool) {
	t.Helper()
	ctx, stop := context.WithTimeout(t.Context(), testkit.Patience)
	defer stop()
	var poller Poller
	done := false
	poller.Add(socket, func(d *Datagram) {
		if done = done || !handle(d); done {
			stop()
		}
	})
	testkit.Must(t, poller.Run(ctx, 10*time.Millisecond, tick))
	if !done {
		t.Fatal("the datagrams did not come")
	}
}

func TestArrivalIsWhenTheKernelGotIt(t *testing.T) {
	in, out := listen(t), listen(t)
	var sent syncengine.Time
	// The kernel takes a moment to turn its stamps on, so this sends until one shows.
	poll(t, in, func(syncengine.Time) {
		out.Send([]byte("x"), in.Local())
		sent = monotime.Now()
		time.Sleep(20 * time.Millisecond)
	}, func(d *Datagram) bool {
		if d.From != out.Local() || string(d.Data) != "x" {
			t.Errorf("got %q from %s", d.Data, d.From)
		}
		return d.Arrived.Sub(sent).Abs() > 10*time.Millisecond
	})
}

func TestKeyframeBurstOverflowIsCounted(t *testing.T) {
	in, out := listen(t), listen(t)
	if in.Granted() < 100<<10 {
		t.Errorf("the buffer holds %d bytes", in.Granted())
	}
	testkit.Must(t, unix.SetsockoptInt(in.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 64<<10))
	const burst = 500
	for range burst {
		out.Send(make([]byte, 1400), in.Local())
	}
	received := uint64(0)
	poll(t, in, func(syncengine.Time) {
		if received > 0 {
			out.Send([]byte("end"), in.Local())
		}
	}, func(d *Datagram) bool {
		if len(d.Data) == 1400 {
			received++
		}
		return len(d.Data) == 1400
	})
	if received == burst || received+in.Dropped() < burst {
		t.Errorf("of %d, %d came and %d were counted as dropped", burst, received, in.Dropped())
	}
}

func TestSendManyPassesABadAddressAndOversizeIsEmptied(t *testing.T) {
	in, out := listen(t), listen(t)
	to := []netip.AddrPort{netip.MustParseAddrPort("127.0.0.1:0"), {}}
	for range 2*batchSize + 1 {
		to = append(to, in.Local())
	}
	if sent := out.SendMany(make([]byte, media.MaxPacketBytes+1), to); sent != len(to)-2 {
		t.Fatalf("sent %d", sent)
	}
	left := len(to) - 2
	poll(t, in, nil, func(d *Datagram) bool {
		if left--; len(d.Data) != 0 {
			t.Errorf("a datagram was cut to %d bytes", len(d.Data))
		}
		return left > 0
	})
}

func TestListenErrorsNameTheRemedy(t *testing.T) {
	if _, err := Listen(listen(t).Local(), Options{}); err == nil || !strings.Contains(err.Error(), "is busy") {
		t.Errorf("a busy port gave %v", err)
	}
	if _, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"), Options{Interface: "none0"}); err == nil || !strings.Contains(err.Error(), "choose from lo") {
		t.Errorf("a misnamed interface gave %v", err)
	}
}

func TestSettingTheDateMovesNoArrival(t *testing.T) {
	const date, second = int64(1e18), syncengine.Time(time.Second)
	for _, step := range []int64{int64(time.Hour), -int64(time.Hour), int64(5 * time.Second), -date / 2} {
		var c stampClock
		c.observe(10*second, date+int64(10*second), 10*second)
		c.observe(12*second, date+step+int64(12*second), 12*second)
		if got := c.arrival(date+int64(11*second), 10*second); got != 11*second {
			t.Errorf("stamped before a step of %d: %d", step, got)
		}
		if got := c.arrival(date+step+int64(11*second), 10*second); got != 11*second {
			t.Errorf("stamped after a step of %d: %d", step, got)
		}
	}
}

func TestBeingHeldUpMovesNoArrival(t *testing.T) {
	const date = int64(1e18)
	var c stampClock
	c.observe(1e9, date+1e9, 1e9)
	c.observe(2e9, date+2e9+1, 3e9)
	if got := c.arrival(date+15e8, 1e9); got != 15e8 {
		t.Errorf("got %d", got)
	}
	if got := c.arrival(0, 1e9); got != 3e9 {
		t.Errorf("with no stamp, got %d", got)
	}
}
