package pcap

import (
	"cmp"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

// turn is one stream's time in a timeline.
type turn struct {
	match
	formats     []*media.Track // more than one if the stream changes its payload type
	first, last int
	start, end  time.Duration
}

// timeline is streams of one kind that follow each other, such as calls. It is one track to the player.
type timeline []*turn

// overlaps allows for a stream that starts just before its predecessor stops.
func (t *turn) overlaps(u *turn) bool {
	shared, shorter := min(t.end, u.end)-max(t.start, u.start), min(t.end-t.start, u.end-u.start)
	return shared > min(500*time.Millisecond, shorter/2)
}

// arrange puts the playable flows in timelines. The first timeline of each kind gets the
// flows that are best described, and then the largest.
func arrange(matches []match) (timelines []timeline) {
	matches = slices.DeleteFunc(slices.Clone(matches), func(m match) bool { return m.track.Skipped != "" })
	slices.SortStableFunc(matches, func(a, b match) int {
		return cmp.Or(b.fit-a.fit, a.line-b.line, cmp.Compare(b.bytes, a.bytes))
	})
	for _, m := range matches {
		timelines = place(timelines, &turn{m, []*media.Track{m.track}, m.first, m.last, m.start, m.end})
	}
	for _, l := range timelines {
		slices.SortFunc(l, func(a, b *turn) int { return a.first - b.first })
	}
	return timelines[:min(len(timelines), media.MaxTracks)]
}

func place(timelines []timeline, t *turn) []timeline {
	for i, l := range timelines {
		if l[0].track.Kind != t.track.Kind {
			continue
		}
		at := slices.IndexFunc(l, t.overlaps)
		if at < 0 {
			timelines[i] = append(l, t)
			return timelines
		}
		if u := l[at]; u.ends == t.ends && u.ssrc == t.ssrc {
			u.formats = append(u.formats, t.track)
			u.first, u.last, u.start, u.end = min(u.first, t.first), max(u.last, t.last), min(u.start, t.start), max(u.end, t.end)
			return timelines
		}
	}
	return append(timelines, timeline{t})
}
