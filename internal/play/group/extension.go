package group

import (
	"math"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

// Programme is what a group needs of a player to keep step with no shared stream.
type Programme interface {
	Cue(now syncengine.Time) media.Cue
	Hear(cue media.Cue, at syncengine.Time)
	Camera() media.Camera
}

// extension may follow a message's fields. A member that does not know it ignores it.
type extension struct {
	cue    media.Cue
	camera media.Camera
}

const extensionBytes = 82

func (f *fields) extension(e *extension) {
	c := &e.cue
	f.flags(&c.Paused)
	for _, word := range [...]*uint32{&c.List, &c.Timeline, &c.Jumps, &c.Round, &c.Turn, &e.camera.ID} {
		integer(f, 4, word)
	}
	integer(f, 8, &c.Start)
	integer(f, 8, &c.Position)
	for i := range e.camera.Reports {
		r := &e.camera.Reports[i]
		integer(f, 4, &r.SSRC)
		integer(f, 4, &r.Timestamp)
		integer(f, 4, &r.ClockRate)
		integer(f, 8, &r.NTP)
	}
}

// translate restates another member's points in our own SSRCs and timestamps, if
// it has its own session to our camera. The sender reports of both give the offset.
func translate(points *protocol.Points, theirs, own *media.Camera) {
	if own.ID == 0 || theirs.ID != own.ID {
		return
	}
	for m := range points {
		p, from, to := &points[m], theirs.Reports[m], own.Reports[m]
		if from.NTP == 0 || to.NTP == 0 || from.SSRC != p.SSRC || from.ClockRate != to.ClockRate {
			continue
		}
		seconds := float64(int64(from.NTP-to.NTP)) / (1 << 32)
		offset := to.Timestamp - from.Timestamp + uint32(int64(math.Round(seconds*float64(to.ClockRate))))
		// Where the sessions carry the same packets, the reports could only add their noise.
		if samePackets := from.SSRC == to.SSRC && min(offset, -offset) < to.ClockRate; !samePackets {
			p.SSRC, p.Timestamp = to.SSRC, p.Timestamp+offset
		}
	}
}
