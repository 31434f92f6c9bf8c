package session

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const opusRate = 48000

// opusRepair has the decoder fill a gap in Opus from the packet after it: by that
// packet's in-band FEC, and by Opus's own concealment for what that misses.
type opusRepair struct {
	track   *media.Track
	next    uint32 // the timestamp that continues the sound
	request media.AccessUnit
	filled  stats.Opus
}

// rebuild comes before each unit is decoded. It stores what was lost before it, and then
// clears a.AfterLoss. The gap's sound arrives with the unit, so the latency learns to allow for that.
func (r *opusRepair) rebuild(s *Sound, u *media.AccessUnit, a *syncengine.Arrival) {
	if u.Track.Codec != media.Opus || u.Track.ClockRate != opusRate {
		return
	}
	gap, missing := *a, int(int32(u.Timestamp-r.next))
	gap.Timestamp, gap.AfterLoss = r.next, false
	follows := u.Track == r.track
	r.track, r.next = u.Track, u.Timestamp+uint32(bitstream.OpusSamples(u.Data))
	if !u.AfterLoss || !follows || missing <= 0 || len(s.waiting) > 0 {
		return
	}
	const grain = opusRate / 400 // senders round their timestamps
	r.request = media.AccessUnit{Track: u.Track, Data: u.Data, Timestamp: gap.Timestamp, Key: true, Missing: max((missing+grain/2)/grain, 1) * grain}
	format, _ := s.samples.Decode(&r.request) // the unit itself shows any error
	if r.request.Data = nil; format.Frames == 0 {
		return
	}
	before := s.stored
	s.waiting = append(s.waiting, waitingUnit{format, gap})
	if s.admitWaiting(); s.stored > before {
		a.AfterLoss = false
		if s.onAir() {
			recovered := min(bitstream.OpusFECSamples(u.Data), format.Frames)
			r.filled.SecondsRecovered += float64(recovered) / opusRate
			r.filled.SecondsConcealed += float64(format.Frames-recovered) / opusRate
		}
	}
}
