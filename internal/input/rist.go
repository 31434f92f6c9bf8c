package input

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/contribution"
	"github.com/playoutd/playoutd/internal/input/rtpudp"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
	"github.com/playoutd/playoutd/syncengine"
)

func init() { schemes["rist"] = openRIST }

// openRIST listens for either of RIST's profiles, unless the address asks for the main one.
// The simple one is RTP on an even port and RTCP on the next, from a sender that always answers NACKs.
func openRIST(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	where, _, err := parseAddress(name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; write it as rist://@:5004 or rist://@239.1.1.1:5004", Redact(name), err)
	}
	main, err := contribution.NewRIST(name, where.RTP, log)
	switch {
	case err != nil:
		return nil, err
	case main.Only:
		return main, nil
	case where.RTP.Port()%2 != 0:
		return nil, fmt.Errorf("RIST's simple profile needs an even port, not %d; give the port that the sender sends media to, or add ?profile=main", where.RTP.Port())
	}
	simple, err := openAddress(name, input, log)
	if err != nil {
		return nil, err
	}
	return ristSource{simple.(*rtpudp.Source), main}, nil
}

// ristSource listens in the simple profile, and gives the port to librist while a sender uses the main one.
type ristSource struct {
	simple *rtpudp.Source
	main   *contribution.RIST
}

func (s ristSource) Run(ctx context.Context, sink media.Sink) error {
	s.main.WarnIfExposed()
	for {
		if err := s.runSimple(ctx, sink); err != nil || ctx.Err() != nil {
			return err
		}
		if err := s.main.Receive(ctx, sink); ctx.Err() == nil {
			sink.Trouble(err)
		}
	}
}

// runSimple ends at a datagram of the main profile, unless a simple sender is being heard.
func (s ristSource) runSimple(ctx context.Context, sink media.Sink) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	simple, busyUntil := *s.simple, syncengine.Time(0)
	simple.Overhear = func(datagram []byte) {
		if now := monotime.Now(); !contribution.IsMainProfile(datagram) {
			busyUntil = now.Add(time.Second)
		} else if now > busyUntil {
			stop()
		}
	}
	return simple.Run(ctx, &ristSink{Sink: sink})
}

// ristSink marks every track as RIST. A track that is described again keeps its copy.
type ristSink struct {
	media.Sink
	mu     sync.Mutex
	marked map[*media.Track]*media.Track
}

func (s *ristSink) Describe(d media.Description) {
	s.mu.Lock()
	defer s.mu.Unlock()
	marked, tracks := map[*media.Track]*media.Track{}, make([]*media.Track, len(d.Tracks))
	for i, track := range d.Tracks {
		if tracks[i] = s.marked[track]; tracks[i] == nil {
			rist := *track
			rist.NACK, rist.Attributes = true, map[string]string{jitterbuffer.RISTAttribute: ""}
			maps.Copy(rist.Attributes, track.Attributes)
			tracks[i] = &rist
		}
		marked[track] = tracks[i]
	}
	s.marked, d.Tracks = marked, tracks
	s.Sink.Describe(d)
}
