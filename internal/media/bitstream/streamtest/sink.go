package streamtest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
)

// Recorder is a media.UnitSink that keeps everything.
type Recorder struct {
	Units  []media.AccessUnit
	Clocks []uint32
}

// Unit keeps a copy of u.
func (r *Recorder) Unit(u *media.AccessUnit) {
	r.Units = append(r.Units, *u)
	r.Units[len(r.Units)-1].Data = bytes.Clone(u.Data)
}

// Clock keeps a reading.
func (r *Recorder) Clock(timestamp uint32) { r.Clocks = append(r.Clocks, timestamp) }

// Of returns the units of one kind of track.
func (r *Recorder) Of(kind media.Kind) *Recorder {
	return &Recorder{Units: slices.DeleteFunc(slices.Clone(r.Units), func(u media.AccessUnit) bool { return u.Track.Kind != kind })}
}

// String lists the units by timestamp, with ? before one that is AfterLoss and
// with k for Key (pictures only), d for Disposable and ! for Damaged after it.
func (r *Recorder) String() string {
	mark := func(set bool, text string) string {
		if set {
			return text
		}
		return ""
	}
	var words []string
	for _, u := range r.Units {
		key := u.Key && (u.Track == nil || u.Track.Kind == media.Video)
		words = append(words, fmt.Sprint(mark(u.AfterLoss, "?"), u.Timestamp, mark(key, "k"), mark(u.Disposable, "d"), mark(u.Damaged, "!")))
	}
	return strings.Join(words, " ")
}

// Expect checks the units against what String should give and, if any is given,
// against the data of each.
func (r *Recorder) Expect(t testing.TB, summary string, data ...[]byte) {
	t.Helper()
	if got := r.String(); got != summary {
		t.Fatalf("got units %q, want %q", got, summary)
	}
	for i, want := range data {
		if got := r.Units[i].Data; !bytes.Equal(got, want) {
			t.Fatalf("unit %d has %d bytes, want %d:\n%.64x\n%.64x", i, len(got), len(want), got, want)
		}
	}
}

// Checker is a media.UnitSink that allocates nothing, and fails a test on a unit
// that no decoder should get.
type Checker struct {
	T     testing.TB
	Units int
}

// Unit checks and counts u.
func (c *Checker) Unit(u *media.AccessUnit) {
	const parameterSets = 32 << 10
	if c.Units++; u.Track == nil || u.Track.Skipped != "" || len(u.Data) == 0 || len(u.Data) > media.MaxFrameBytes+parameterSets {
		c.T.Fatalf("a unit of %d bytes on track %+v", len(u.Data), u.Track)
	}
}

// Clock does nothing.
func (*Checker) Clock(uint32) {}
