package pcap

import (
	"cmp"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

// turn is one stream's time in a lane.
type turn struct {
	match
	formats     []*media.Track // more than one if the stream changes its payload type
	first, last int
	start, end  time.Duration
}

// lane is streams of one kind that follow each other, such as calls. It is one track to the player.
type lane []*turn

// overlaps allows for a stream that starts just before its predecessor stops.
func (t *turn) overlaps(u *turn) bool {
	shared, shorter := min(t.end, u.end)-max(t.start, u.start), min(t.end-t.start, u.end-u.start)
	return shared > min(500*time.Millisecond, shorter/2)
}

// arrange puts the playable flows in lanes. The first lane of each kind gets the
// flows that are best described, and then the largest.
func arrange(matches []match) (lanes []lane) {
	matches = slices.DeleteFunc(slices.Clone(matches), func(m match) bool { return m.track.Skipped != "" })
	slices.SortStableFunc(matches, func(a, b match) int {
		return cmp.Or(b.fit-a.fit, a.line-b.line, cmp.Compare(b.bytes, a.bytes))
	})
	for _, m := range matches {
		lanes = place(lanes, &turn{m, []*media.Track{m.track}, m.first, m.last, m.start, m.end})
	}
	for _, l := range lanes {
		slices.SortFunc(l, func(a, b *turn) int { return a.first - b.first })
	}
	return lanes[:min(len(lanes), media.MaxTracks)]
}

func place(lanes []lane, t *turn) []lane {
	for i, l := range lanes {
		if l[0].track.Kind != t.track.Kind {
			continue
		}
		at := slices.IndexFunc(l, t.overlaps)
		if at < 0 {
			lanes[i] = append(l, t)
			return lanes
		}
		if u := l[at]; u.ends == t.ends && u.ssrc == t.ssrc {
			u.formats = append(u.formats, t.track)
			u.first, u.last, u.start, u.end = min(u.first, t.first), max(u.last, t.last), min(u.start, t.start), max(u.end, t.end)
			return lanes
		}
	}
	return append(lanes, lane{t})
}
