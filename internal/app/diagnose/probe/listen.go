package probe

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/input/pcap"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/syncengine"
)

// settle is how long the tracks must stay the same: with no SDP, they show one by one.
const settle = time.Second

// listener is a media.Player that notes the tracks, and looks inside MPEG-TS.
type listener struct {
	options  depacketize.Options
	toTheEnd bool // the source is finite and unpaced

	mu          sync.Mutex
	settled     *time.Timer
	tracks      []*media.Track
	multiplexes map[*media.Track]depacketize.Multiplex
	trouble     error
}

func (l *listener) listen(ctx context.Context, source media.Source, timeout time.Duration) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	l.multiplexes = map[*media.Track]depacketize.Multiplex{}
	if !l.toTheEnd {
		defer time.AfterFunc(timeout, stop).Stop()
	}
	l.mu.Lock()
	l.settled = time.AfterFunc(time.Hour, func() {
		if !l.toTheEnd && l.complete() {
			stop()
		}
	})
	l.mu.Unlock()
	defer l.settled.Stop()
	return source.Run(ctx, l)
}

// complete reports whether every MPEG-TS has shown its tracks. If not, it asks to be called again.
func (l *listener) complete() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, multiplex := range l.multiplexes {
		if len(multiplex.Tracks()) == 0 && multiplex.Problem() == nil {
			l.settled.Reset(settle)
			return false
		}
	}
	return true
}

func (l *listener) streams() (streams []pcap.Stream) {
	for _, track := range l.tracks {
		streams = append(streams, pcap.Stream{Track: track})
	}
	return streams
}

func (l *listener) Describe(description media.Description) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tracks = description.Tracks
	if l.settled.Reset(settle); description.AccessUnits {
		l.settled.Reset(0) // a container lists all its tracks at once
	}
	for _, track := range l.tracks {
		if track.Kind != media.Multiplex || l.multiplexes[track] != nil {
			continue
		}
		unpacker, _ := depacketize.New(track, l.options) // nil if the track is skipped
		if multiplex, ok := unpacker.(depacketize.Multiplex); ok {
			l.multiplexes[track] = multiplex
		}
	}
}

func (l *listener) RTP(track int, datagram []byte, arrived syncengine.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if multiplex := l.multiplexes[l.tracks[track]]; multiplex != nil {
		packet := demux.Sample(datagram, arrived)
		multiplex.Push(&packet, discard{})
	}
}

func (l *listener) RTCP(int, []byte, syncengine.Time) {}

func (l *listener) SourceClock(uint32, syncengine.Time)           {}
func (l *listener) AccessUnit(*media.AccessUnit, syncengine.Time) {}

func (l *listener) Trouble(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, failed := errors.AsType[redial.Failure](err); failed {
		l.settled.Reset(0) // the reason is the answer
	}
	l.trouble = err
}

type discard struct{}

func (discard) Unit(*media.AccessUnit) {}
func (discard) Clock(uint32)           {}
