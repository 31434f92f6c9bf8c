package sender

import (
	"cmp"
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
)

// Device captures one track, by a clock of its own.
type Device interface {
	Track() *media.Track
	// Read waits for the next unit, whose PTS is on the device's clock, and returns
	// when that clock stood at the PTS. It returns io.EOF at the end, or once ctx ends.
	Read(ctx context.Context, unit *programme.Unit) (captured syncengine.Time, err error)
	Close()
}

// NewLive returns a source that sends each unit as soon as it is captured, until a device
// ends. Timestamps follow each device's clock, and sender reports tie those together.
func NewLive(devices ...Device) media.Source { return liveSource(devices) }

type liveSource []Device

func (devices liveSource) Run(ctx context.Context, sink media.Sink) (err error) {
	l := &live{sink: sink, devices: devices, began: monotime.Now(), beganDate: time.Now()}
	if l.sequencer, err = newSequencer(l); err != nil {
		return err
	}
	sink.Describe(media.Description{Tracks: l.sequencer.tracks})
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var running sync.WaitGroup
	errs := make([]error, len(devices))
	for i := range devices {
		running.Go(func() {
			if err := l.capture(ctx, i); !errors.Is(err, io.EOF) {
				errs[i] = err
			}
			stop()
		})
	}
	running.Wait()
	return cmp.Or(errs...)
}

// live is one run. To its sequencer it is a programme that holds the unit just captured.
type live struct {
	sink      media.Sink
	devices   []Device
	began     syncengine.Time
	beganDate time.Time

	mu        sync.Mutex
	sequencer *sequencer
	captured  *programme.Unit
}

func (l *live) capture(ctx context.Context, track int) error {
	var unit programme.Unit
	var reportAt syncengine.Time
	for step := firstReportGap; ; {
		captured, err := l.devices[track].Read(ctx, &unit)
		if err != nil {
			return err
		}
		unit.Track, unit.DTS = track, unit.PTS
		report := captured >= reportAt
		if l.send(&unit, captured, report); report {
			reportAt, step = captured.Add(step), min(2*step, reportGap)
		}
	}
}

func (l *live) send(unit *programme.Unit, captured syncengine.Time, report bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	s, now := l.sequencer, monotime.Now()
	if l.captured = unit; s.load(now, unit.PTS) != nil {
		return // it holds nothing to send
	}
	position := unit.PTS + now.Sub(captured)
	if report {
		l.sink.RTCP(unit.Track, s.report(s.flows[unit.Track], position, l.beganDate.Add(now.Sub(l.began)), false), now)
	}
	if entry := s.indexEntry(); entry != nil {
		l.sink.RTCP(unit.Track, entry, now)
	}
	for len(s.payloads) > 0 {
		datagram, _ := s.packet(position)
		l.sink.RTP(unit.Track, datagram, now)
	}
}

func (l *live) Tracks() (tracks []*media.Track) {
	for _, device := range l.devices {
		tracks = append(tracks, device.Track())
	}
	return tracks
}

func (l *live) Next(_ syncengine.Time, _ time.Duration, unit *programme.Unit) error {
	if l.captured == nil {
		return io.EOF
	}
	*unit, l.captured = *l.captured, nil
	return nil
}

func (l *live) Close() error { return nil }
