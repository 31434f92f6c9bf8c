package input

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
)

func init() { schemes["rist"] = openRIST }

// openRIST listens for RIST's simple profile, which is RTP on an even port and
// RTCP on the next, from a sender that always answers NACKs.
func openRIST(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	where, options, err := parseAddress(name)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w; write it as rist://@:5004 or rist://@239.1.1.1:5004", Redact(name), err)
	case options.Has("secret"):
		return nil, errors.New("RIST encryption needs the main profile, which is not supported; set the sender to the simple profile and leave out the secret")
	case where.RTP.Port()%2 != 0:
		return nil, fmt.Errorf("RIST needs an even port, not %d; give the port that the sender sends media to", where.RTP.Port())
	}
	source, err := openAddress(name, input, log)
	if err != nil {
		return nil, err
	}
	return ristSource{source}, nil
}

type ristSource struct{ media.Source }

func (s ristSource) Run(ctx context.Context, sink media.Sink) error {
	return s.Source.Run(ctx, &ristSink{Sink: sink})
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
