package layered

import (
	"errors"
	"io"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// served is a layered directory as one receiver gets it. Its tracks are adapt.Video and adapt.Audio.
type served struct {
	*adapt.Controller
	mode     adapt.Mode
	tracks   []*media.Track
	ahead    lookahead
	pictures switcher
}

// Open returns the programme in a layered directory for one receiver, steered
// as mode says. With loop it never ends.
func Open(dir string, mode adapt.Mode, loop bool) (programme.Adaptive, error) {
	store, err := openStore(dir)
	if err != nil {
		return nil, err
	}
	mean := meanLadder(store.Manifest)
	s := &served{Controller: adapt.New(mode, mean), mode: mode, tracks: []*media.Track{store.Video.track(media.Video)}}
	if store.Audio != nil {
		s.tracks = append(s.tracks, store.Audio.track(media.Audio))
	}
	s.ahead.store, s.ahead.loop, s.ahead.ladder = store, loop, mean
	s.pictures.store, s.pictures.merger.Joinable = store, true
	return s, nil
}

func (s *served) Tracks() []*media.Track { return s.tracks }

func (s *served) Next(now syncengine.Time, position time.Duration, unit *programme.Unit) error {
	for {
		e, err := s.ahead.next()
		if errors.Is(err, io.EOF) {
			return io.EOF
		}
		if err == nil {
			err = s.fill(now, e.dts-position, e, unit)
		}
		if err != nil {
			return s.ahead.store.explain(err)
		}
		if len(unit.Data) > 0 {
			return nil
		}
	}
}

// fill leaves the unit without data if the entry is left out.
func (s *served) fill(now syncengine.Time, lead time.Duration, e *entry, unit *programme.Unit) (err error) {
	level := s.Level(now, lead, &s.ahead.ladder)
	*unit = programme.Unit{Track: adapt.Video, PTS: e.pts, DTS: e.dts, Key: e.kind <= intra, Disposable: e.kind == bidirectional}
	switch {
	case e.kind == sound:
		var parts [][]byte
		if parts, err = s.ahead.store.read(e, 0, 1); err == nil {
			unit.Track, unit.Data = adapt.Audio, parts[0]
		}
	case s.starved(lead):
		s.pictures.suspend()
	default:
		unit.Data, err = s.pictures.picture(e, level)
	}
	unit.Level = s.pictures.level()
	return err
}

// starved reports whether pictures must give way so that the sound is in time.
func (s *served) starved(lead time.Duration) bool {
	const tooLate, safe = -200 * time.Millisecond, 500 * time.Millisecond
	rate, _ := s.Pace()
	if s.mode == adapt.Table || rate == 0 || len(s.tracks) == 1 {
		return false
	}
	return lead < tooLate || lead < safe && rate < s.ahead.ladder[0].Rate
}

func (s *served) Report(now syncengine.Time, f programme.Feedback) {
	s.Controller.Report(now, adapt.Report{
		Track: f.Track, HighestSequence: uint16(f.HighestSequence), CumulativeLost: f.CumulativeLost, Zone: adapt.Zone(f.Zone),
	})
}

func (s *served) Close() error {
	s.ahead.store.close()
	return nil
}
