package session

import (
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

type noPixels struct{}

func (noPixels) Release() {}

// slideshow plays pictures from a source that is not RTP, to a decoder and a screen that take no time.
type slideshow struct {
	*Session
	screen   *syncengine.Engine
	position time.Duration
}

const showStart = syncengine.Time(time.Hour)

func newSlideshow(t *testing.T, tracks ...*media.Track) *slideshow {
	s, err := New(Config{Engine: syncengine.DefaultConfig(), Video: true, Capacity: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	screen, _ := syncengine.New(syncengine.DefaultConfig())
	screen.ScreenOpened(0)
	s.Pictures.FollowScreen(screen)
	s.GoOnAir(showStart)
	s.Input.Describe(media.Description{Tracks: tracks, AccessUnits: true})
	s.Input.SourceClock(0, showStart)
	return &slideshow{Session: s, screen: screen}
}

func (s *slideshow) send(track *media.Track, ahead time.Duration) {
	unit := media.AccessUnit{Track: track, Data: []byte{1}, Timestamp: media.UnitTimestamp(s.position + ahead), Key: true}
	s.Input.AccessUnit(&unit, showStart.Add(s.position))
}

// run returns the last reason that was given meanwhile.
func (s *slideshow) run(d time.Duration, clockRuns bool) (reason string) {
	for end := s.position + d; s.position < end; s.position += syncengine.TickInterval {
		now := showStart.Add(s.position)
		if clockRuns {
			s.Input.SourceClock(media.UnitTimestamp(s.position), now)
		}
		s.Tick(now)
		var unit AccessUnit
		for work, _ := s.Decoding.Next(now, &unit, nil); work == Decode; work, _ = s.Decoding.Next(now, &unit, nil) {
			s.Decoding.Decoded(now, Frame{Picture: new(display.Picture), Buffer: noPixels{}, Media: unit.Media, Generation: unit.Generation}, &unit, 0)
		}
		var frame Frame
		if taken, _ := s.Pictures.Take(now, 0, &frame); taken {
			s.Pictures.Done(&frame, &Flip{Plan: s.Pictures.Plan(now, &frame), Submitted: now, Shown: now}, s.screen)
		}
		if d := s.Diagnose(now); d.Reason != "" && d.Reason != stats.Starting {
			reason = d.Reason
		}
	}
	return reason
}

func TestStillsAreHealthyWhileTheirSourceLives(t *testing.T) {
	first, second := &media.Track{Kind: media.Video, Codec: "png"}, &media.Track{Kind: media.Video, Codec: media.MJPEG}
	s := newSlideshow(t, first)
	s.send(first, 0)
	reason := s.run(20*time.Second, true)
	s.send(second, 3500*time.Millisecond)
	if reason += s.run(20*time.Second, true); reason != "" || !s.Condition(showStart).Flowing {
		t.Errorf("the reason is %q", reason)
	}
	if reason = s.run(3*time.Second, false); reason != signalLost {
		t.Errorf("once the source has stopped, the reason is %q", reason)
	}
}

func TestAFilmThatStopsIsNoStill(t *testing.T) {
	film := &media.Track{Kind: media.Video, Codec: media.H264}
	s := newSlideshow(t, film)
	for range 25 {
		s.send(film, 0)
		s.run(40*time.Millisecond, true)
	}
	if reason := s.run(3*time.Second, true); reason != noMore {
		t.Errorf("the reason is %q", reason)
	}
}

func TestAMediumThatCannotPlayIsStillExpected(t *testing.T) {
	s := newSlideshow(t, &media.Track{Kind: media.Video, Skipped: "VC-1 is not supported"})
	if reason := s.run(time.Second, true); !strings.Contains(reason, "VC-1") {
		t.Errorf("the reason is %q", reason)
	}
	s = newSlideshow(t, &media.Track{Kind: media.Audio, Codec: media.AAC})
	if reason := s.run(time.Second, true); reason != turnedOff {
		t.Errorf("with only sound, which is off, the reason is %q", reason)
	}
}
