package ptp

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

const (
	firstTimestamp = 963214424
	grandmaster    = "ptp=IEEE1588-2008:39-A7-94-FF-FE-07-CB-D0:0"
	linkOffset     = 120 * time.Millisecond
)

// board is a real engine and a PTP clock in virtual time. PTP time runs 80 ppm fast.
type board struct {
	now    syncengine.Time
	gone   bool
	wrong  time.Duration // how far the clock is from PTP time
	track  *media.Track
	engine *syncengine.Engine
	keeper *Keeper
	log    strings.Builder
}

func ptpTime(local syncengine.Time) syncengine.Time { return 1_800_000_000e9 + local + local/12500 }

func (b *board) read() (syncengine.Time, error) {
	if b.gone {
		return 0, errors.New("no such device")
	}
	return ptpTime(b.now).Add(b.wrong), nil
}

func (*board) close()                      {}
func (b *board) Carriers() [2]*media.Track { return [2]*media.Track{b.track} }

func (b *board) Playout() media.Playout {
	p := b.engine.Point(syncengine.Audio, b.now)
	return media.Playout{
		Audio:   media.PlayoutPoint{Valid: p.TicksPerSecond != 0, Timestamp: p.Timestamp, At: p.At, TicksPerSecond: p.TicksPerSecond},
		Latency: b.engine.Target() - b.engine.Shift(),
	}
}

func (b *board) Steer(s media.Steering) {
	b.engine.Follow(b.now, syncengine.Point{Timestamp: s.Audio.Timestamp, At: s.Audio.At, TicksPerSecond: s.Audio.TicksPerSecond}, syncengine.Point{})
}

func stamp(ptp syncengine.Time) uint32 {
	return uint32(ptp/1e9*48000+ptp%1e9*48000/1e9) + firstTimestamp
}

func newBoard(t *testing.T) *board {
	b := &board{now: 1e9, track: &media.Track{Kind: media.Audio, ClockRate: 48000, Attributes: map[string]string{
		"ts-refclk": grandmaster, "mediaclk": "direct=963214424",
	}}}
	var err error
	b.engine, err = syncengine.New(syncengine.DefaultConfig())
	testkit.Must(t, err)
	b.engine.Open(syncengine.Clocks{Audio: 48000})
	b.keeper, err = New("ptp:test", linkOffset, slog.New(slog.NewTextHandler(&b.log, nil)))
	testkit.Must(t, err)
	b.keeper.now, b.keeper.open = func() syncengine.Time { return b.now }, func() (device, error) { return b, nil }
	return b
}

// play receives for 20 s over a path, and returns how long after its PTP time the sound is due.
func (b *board) play(path time.Duration) time.Duration {
	for tick := range 2000 {
		b.now = b.now.Add(syncengine.TickInterval)
		b.engine.Clock(syncengine.Audio, stamp(ptpTime(b.now.Add(-path))), b.now)
		if b.engine.Tick(b.now); tick%20 == 0 {
			b.keeper.read()
			b.keeper.steer(b)
		}
	}
	return group.Point(b.Playout().Audio).After(group.Point{Timestamp: stamp(ptpTime(b.now)), At: b.now})
}

func TestAnAES67StreamPlaysAtItsPTPTimeWhateverThePath(t *testing.T) {
	for _, path := range []time.Duration{time.Millisecond, 30 * time.Millisecond} {
		b := newBoard(t)
		if got := b.play(path); (got-linkOffset).Abs() > 50*time.Microsecond || !b.keeper.Steers() {
			t.Errorf("over a path of %v it plays %v after its PTP time", path, got)
		}
	}
}

func TestAStreamOfAnotherGrandmasterPlaysAsItComes(t *testing.T) {
	b := newBoard(t)
	if b.play(37 * time.Second); b.keeper.Steers() || strings.Count(b.log.String(), "grandmaster") != 1 {
		t.Errorf("it steers: %v; the log has\n%s", b.keeper.Steers(), &b.log)
	}
}

func TestSystemClockWithoutItsTAIOffsetIsCorrected(t *testing.T) {
	b := newBoard(t)
	b.keeper.isSystem = true
	for _, b.wrong = range []time.Duration{-taiOffset, 0, taiOffset} {
		if got := b.play(time.Millisecond); (got-linkOffset).Abs() > time.Millisecond || !b.keeper.Steers() {
			t.Errorf("with the clock %v out, it plays %v after its PTP time; it steers: %v", b.wrong, got, b.keeper.Steers())
		}
	}
	b.wrong = 36 * time.Second
	if b.play(time.Millisecond); b.keeper.Steers() || strings.Count(b.log.String(), "CLOCK_TAI") != 3 {
		t.Errorf("another error was taken for the TAI offset:\n%s", &b.log)
	}
}

func TestTheClockMayGoAndComeBack(t *testing.T) {
	b := newBoard(t)
	b.play(0)
	b.gone = true
	if b.play(0); b.keeper.Steers() {
		t.Error("it steers with no clock")
	}
	b.gone = false
	if got := b.play(0); (got - linkOffset).Abs() > time.Millisecond {
		t.Errorf("it plays %v after its PTP time", got)
	}
}

func TestWhatIsNoPTPClockIsRefused(t *testing.T) {
	for name, want := range map[string]string{"/dev/null": "is not a PTP clock", "/dev/ptp999": "cannot open", "lo": "not a network interface with"} {
		if _, err := openDevice(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzMediaClock(f *testing.F) {
	f.Add(48000, "direct=963214424")
	f.Add(44100, "direct=0 rate=1000/1001")
	f.Fuzz(func(t *testing.T, rate int, attribute string) {
		clock := mediaClockOf(&media.Track{ClockRate: rate, Attributes: map[string]string{"ts-refclk": grandmaster, "mediaclk": attribute}})
		if p := clock.point(group.Clock{}, ptpTime(0), linkOffset); p.Valid && (p.At > ptpTime(0) || p.TicksPerSecond <= 0) {
			t.Errorf("the point is %+v", p)
		}
	})
}
