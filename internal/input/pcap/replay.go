package pcap

import (
	"context"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// waiter holds a packet until its time, and returns false if the replay is to stop.
type waiter func(ctx context.Context, timer *time.Timer, until syncengine.Time) bool

func sleep(ctx context.Context, timer *time.Timer, until syncengine.Time) bool {
	if left := until.Sub(monotime.Now()); left > 0 {
		timer.Reset(left)
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// Unpaced returns a source that delivers the same packets as fast as they can be read.
func (s *Source) Unpaced() *Source {
	unpaced := *s
	unpaced.wait = func(ctx context.Context, _ *time.Timer, _ syncengine.Time) bool { return ctx.Err() == nil }
	return &unpaced
}

// Run implements media.Source. Each packet's arrival is its recorded one, moved to the present.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	for again := true; again && ctx.Err() == nil; again = s.Loop {
		file, err := os.Open(s.path)
		if err != nil {
			return err
		}
		r := s.newReplay(ctx, sink)
		_, _ = walk(file, r.visit) // Open has told of any damage
		r.timer.Stop()
		_ = file.Close() // only read
	}
	return nil
}

// replay is one pass over a capture.
type replay struct {
	*Source
	ctx   context.Context
	sink  media.Sink
	timer *time.Timer

	start  time.Duration // of the first stream; nothing before it is waited for
	last   int           // record
	origin syncengine.Time
	clock  retimer

	ahead  []timeline // each timeline from its present turn on
	lines  []demux.Line
	router *demux.Router
}

func (s *Source) newReplay(ctx context.Context, sink media.Sink) *replay {
	r := &replay{Source: s, ctx: ctx, sink: sink, timer: time.NewTimer(time.Hour), start: math.MaxInt64, ahead: slices.Clone(s.timelines)}
	r.clock.timelines = make([]timelineClock, len(s.timelines))
	for _, l := range s.timelines {
		for _, t := range l {
			r.start, r.last = min(r.start, t.start), max(r.last, t.last)
		}
	}
	r.describe()
	return r
}

func (r *replay) visit(d *datagram) bool {
	if !r.advance(d) {
		return false
	}
	control := packet.IsRTCP(d.data)
	for i, l := range r.ahead {
		if r.lines[i].RTP != i || !l[0].takes(d, control) {
			continue
		}
		if r.retime && !control {
			r.retimeBy(d)
		}
		arrived, ok := r.await(d)
		if !ok {
			return false
		}
		r.router.Deliver(i, d.data, d.from, arrived)
	}
	return d.record <= r.last && r.ctx.Err() == nil
}

// retimeBy tries every timeline, since several may share a port.
func (r *replay) retimeBy(d *datagram) {
	for i, l := range r.ahead {
		if l[0].ends == d.ends {
			r.clock.advance(i, l[0], d.data)
		}
	}
}

func (r *replay) await(d *datagram) (arrived syncengine.Time, ok bool) {
	if r.origin == 0 {
		r.origin = monotime.Now()
	}
	if arrived = r.origin.Add(max(d.at-r.start, 0)); r.retime {
		arrived = r.origin.Add(r.clock.at)
	}
	return arrived, r.wait(r.ctx, r.timer, arrived)
}

func (t *turn) takes(d *datagram, control bool) bool {
	if !control {
		return d.ends == t.ends && d.at >= t.start
	}
	return d.from.Addr() == t.from.Addr() && d.to.Addr() == t.to.Addr() &&
		(d.to.Port() == t.to.Port() || d.to.Port() == t.track.RTCP.Port())
}

// advance starts the turns that are due, and with them the others of the same
// SDP. It returns false if the replay is to stop.
func (r *replay) advance(d *datagram) bool {
	due := slices.IndexFunc(r.ahead, func(l timeline) bool { return len(l) > 1 && l[1].first <= d.record })
	if due < 0 {
		return true
	}
	if _, ok := r.await(d); !ok {
		return false
	}
	by := r.ahead[due][1].by
	for i, l := range r.ahead {
		if len(l) > 1 && (l[1].first <= d.record || by != nil && l[1].by == by && l[0].last < d.record) {
			r.ahead[i] = l[1:]
		}
	}
	r.describe()
	return true
}

// describe tells the sink of the present turns, unless nothing that it can see has changed.
func (r *replay) describe() {
	var lines []demux.Line
	starts := map[int]uint32{}
	for i, l := range r.ahead {
		port := slices.IndexFunc(r.ahead, func(other timeline) bool { return other[0].ends == l[0].ends })
		lines = append(lines, demux.Line{Formats: l[0].formats, RTP: port, RTCP: port})
		if start, err := strconv.ParseUint(l[0].track.Attributes[startAttribute], 10, 32); err == nil {
			starts[i] = uint32(start)
		}
	}
	for _, m := range r.matches {
		if m.track.Skipped != "" && m.track.Encoding != "RTX" && len(lines) < media.MaxTracks {
			lines = append(lines, demux.Line{Formats: []*media.Track{m.track}, RTP: -1, RTCP: -1})
		}
	}
	if !reflect.DeepEqual(lines, r.lines) {
		description := media.Description{Starts: starts}
		description.MostRate, description.MostChannels = r.widestSound()
		r.lines, r.router = lines, demux.New(r.sink, lines, description)
	}
}

// widestSound bounds the sound of a capture that has several formats of it.
func (s *Source) widestSound() (rate, channels int) {
	formats := 0
	for _, m := range s.matches {
		if t := m.track; t.Kind == media.Audio && t.Skipped == "" {
			formats, rate, channels = formats+1, max(rate, t.SampleRate), max(channels, t.Channels)
		}
	}
	if formats < 2 { // the decoder knows better than the SDP
		return 0, 0
	}
	return rate, channels
}
