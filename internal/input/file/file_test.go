package file

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// recorder notes the sound's units, and the instant of timestamp zero by each clock reading.
type recorder struct {
	testkit.Sink
	tracks     map[*media.Track]bool
	start, end []uint32
	zero       syncengine.Time
}

func (r *recorder) SourceClock(timestamp uint32, at syncengine.Time) {
	r.zero = at.Add(-time.Duration(int32(timestamp)) * time.Microsecond)
}

func (r *recorder) AccessUnit(u *media.AccessUnit, _ syncengine.Time) {
	if r.tracks[u.Track] = true; u.Track.Kind == media.Audio {
		r.start, r.end = append(r.start, u.Timestamp), append(r.end, u.Timestamp+uint32(len(u.Data)/4*1e6/u.Track.SampleRate))
	}
}

func TestJoiningALoopedRunPartOfTheWayIn(t *testing.T) {
	t.Parallel()
	clip := testkit.MakeClip(t, "a.mp4", "")
	ctx, stop := context.WithTimeout(t.Context(), testkit.Patience)
	defer stop()
	var positions []time.Duration
	failures := 0
	// A lap is 1.25 s, and the offset lies 0.9 s into the 81st.
	const offset = 100900 * time.Millisecond
	source := &Source{
		Items: []Item{{Path: clip}, {Path: clip + ".absent"}, {Path: clip, Length: 250 * time.Millisecond}}, Loop: true,
		Offset: offset, Zero: monotime.Now().Add(2*time.Second - offset),
		Failed: func(int, error) { failures++ },
		Began: func(_ int, position time.Duration, _ syncengine.Time) {
			if positions = append(positions, position.Round(time.Microsecond)); len(positions) == 4 {
				stop()
			}
		},
	}
	sink := &recorder{tracks: map[*media.Track]bool{}}
	testkit.Must(t, source.Run(ctx, sink))

	if want := []time.Duration{100e9, 101e9, 101.25e9, 102.25e9}; len(positions) < 4 || !slices.Equal(positions[:4], want) || failures == 0 {
		t.Errorf("items began at %v, after %d failures", positions, failures)
	}
	if sink.start[0] != media.UnitTimestamp(offset) || sink.zero.Sub(source.Zero).Abs() > time.Microsecond || len(sink.tracks) != 2 {
		t.Errorf("the sound starts at %d, the clock is %v off, and there are %d tracks", sink.start[0], sink.zero.Sub(source.Zero), len(sink.tracks))
	}
	for i, end := range sink.end[:len(sink.end)-1] {
		if gap := int32(sink.start[i+1] - end); gap < -2 || gap > 2 {
			t.Fatalf("a gap of %d µs at %d", gap, end)
		}
	}
	if seen := sink.Seen().Descriptions; seen[0].Continues || !seen[1].Continues {
		t.Error("only the first description starts a timeline")
	}
}
