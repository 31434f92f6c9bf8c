package sender

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/send/fanout"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// Reports come often at first, for receivers that start with us and miss one.
	firstReportGap, reportGap = 125 * time.Millisecond, time.Second
	// lookahead is how long before they are due that packets enter a stream's
	// cache. It is the reach of the frame index, and covers maxShift.
	lookahead, maxShift = 2 * time.Second, time.Second
	// refill is how much of the lookahead is read at once.
	refill = 50 * time.Millisecond
	// stall is how late we may run, as after a suspend, before the schedule moves instead.
	stall = time.Second
)

// transmission runs a sequencer against the clock, into a sink.
type transmission struct {
	*sequencer
	sink     media.Sink
	stream   *fanout.Stream // the sink, if it takes packets ahead of their time
	steering *steering      // nil unless the programme is adaptive
	timer    *time.Timer

	zero     syncengine.Time // when position zero falls
	zeroDate time.Time
	// reportAt is when the next reports are due, and reportStep the gap after them.
	reportAt   syncengine.Time
	reportStep time.Duration
	latest     syncengine.Time // when the last packet was due
}

// run returns nil once ctx ends, or the programme has ended and all of it is due.
func (t *transmission) run(ctx context.Context) error {
	t.timer = time.NewTimer(time.Hour)
	defer t.timer.Stop()
	err := t.load(monotime.Now(), 0)
	if err == nil {
		t.begin()
	}
	for err == nil && ctx.Err() == nil {
		if len(t.payloads) > 0 {
			t.step(ctx)
		} else if t.steering == nil || t.sleep(ctx, t.steering.free) { // an adaptive programme chooses as late as it can
			now := monotime.Now()
			if err = t.load(now, now.Sub(t.zero)); err == nil {
				t.announce()
			}
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if t.zero != 0 {
		end := max(t.latest, t.zero.Add(t.planned)).Add(t.linger())
		for slept := false; !slept && ctx.Err() == nil; {
			slept = t.sleep(ctx, end)
		}
		t.sendReports(monotime.Now(), true)
	}
	return nil
}

// linger is the time left for repairs before the goodbye.
func (t *transmission) linger() time.Duration {
	if t.stream == nil {
		return 0
	}
	return time.Second
}

func (t *transmission) begin() {
	now := monotime.Now()
	t.zero, t.zeroDate = now.Add(-t.planned), time.Now().Add(-t.planned)
	t.reportAt, t.reportStep = now, firstReportGap
	t.sink.Describe(t.description(t.planned))
	t.announce()
}

// announce tells of the unit just loaded.
func (t *transmission) announce() {
	if entry := t.indexEntry(); entry != nil && t.stream != nil {
		t.sink.RTCP(t.unit.Track, entry, monotime.Now())
	}
	if level := uint8(t.unit.Level); level != 0 && level != t.level {
		t.level, t.reportAt = level, min(t.reportAt, monotime.Now())
	}
}

// step sends the next packet or the reports, unless feedback comes first.
func (t *transmission) step(ctx context.Context) {
	due := t.steering.schedule(t.zero.Add(t.planned))
	reporting := t.reportAt <= due
	due, ready := t.await(ctx, min(due, t.reportAt))
	switch {
	case !ready:
	case reporting:
		t.sendReports(due, false)
		t.reportAt, t.reportStep = due.Add(t.reportStep), min(2*t.reportStep, reportGap)
	default:
		datagram, sequence := t.packet(due.Sub(t.zero))
		t.sink.RTP(t.unit.Track, datagram, due)
		t.steering.sent(due, t.unit.Track, sequence, len(datagram), false)
		t.latest = due
	}
}

// await waits until the sink can take what is due at a time, and returns when it leaves.
func (t *transmission) await(ctx context.Context, due syncengine.Time) (leaves syncengine.Time, ready bool) {
	now := monotime.Now()
	if late := now.Sub(due); late > stall && t.steering == nil {
		t.zero, t.zeroDate, t.reportAt = t.zero.Add(late), t.zeroDate.Add(late), now
		return 0, false
	}
	if t.stream == nil || t.steering != nil {
		ready = t.sleep(ctx, due)
		return monotime.Now(), ready
	}
	if due.Sub(now) > lookahead || due > now.Add(refill) && t.stream.Crowded() {
		t.sleep(ctx, now.Add(refill))
		return 0, false
	}
	return due, true
}

// sleep reports whether it slept until a time. Feedback or a repair cuts it short.
func (t *transmission) sleep(ctx context.Context, until syncengine.Time) bool {
	var events <-chan event
	repairing := false
	if s := t.steering; s != nil {
		events, repairing = s.events, len(s.repairs) > 0 && s.free <= until
		if repairing {
			until = s.free
		}
	}
	if wait := until.Sub(monotime.Now()); wait > 0 || len(events) > 0 {
		t.timer.Reset(wait)
		select {
		case <-t.timer.C:
		case e := <-events:
			t.steering.handle(e, t.tracks)
			return false
		case <-ctx.Done():
			return false
		}
	}
	if repairing {
		t.steering.repair(monotime.Now(), t.stream)
	}
	return !repairing
}

// sendReports dates its reports by the monotonic clock, so that they agree with each other.
func (t *transmission) sendReports(at syncengine.Time, last bool) {
	position := at.Sub(t.zero)
	for i, f := range t.flows {
		if f != nil {
			t.sink.RTCP(i, t.report(f, position, t.zeroDate.Add(position), last), at)
		}
	}
}
