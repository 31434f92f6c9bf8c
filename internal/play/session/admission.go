package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// keyframeAsk is how often a keyframe is asked for while pictures are of no use without one.
const keyframeAsk = time.Second

// admission chooses the access units that go to the video decoder. One that is
// damaged, or depends on one that is, is left out, so the last good picture stays up.
type admission struct {
	*core
	decoding *Decoding

	broken    bool // nothing can be decoded before the next keyframe
	everKeyed bool
	resumedAt syncengine.MediaTime // the keyframe that ended the last break
	keyNeeded bool                 // a picture has been thrown away since one was last asked for
	askedAt   syncengine.Time
}

func (v *admission) reset() {
	v.broken, v.everKeyed = true, false
	v.decoding.reset()
}

func (v *admission) wantsKeyframe() bool {
	if !v.broken || !v.keyNeeded || v.now.Sub(v.askedAt) < keyframeAsk {
		return false
	}
	v.keyNeeded, v.askedAt = false, v.now
	return true
}

func (v *admission) take(u *media.AccessUnit, a syncengine.Arrival) {
	d := v.decoding
	v.video.Codec = string(u.Track.Codec)
	afterBreak := v.broken || u.AfterLoss || d.restarted
	v.broken, d.restarted = afterBreak && !u.Key || u.Damaged && !u.Disposable, false

	fill := 0.0
	if v.config.Video {
		d.unitsSinceLastFrame++
		if !v.broken {
			fill = d.queue.fillWith(len(u.Data))
		}
	}
	at, verdict := v.engine.AdmitPicture(v.now, a, fill, u.Disposable && !v.broken)
	switch {
	case v.broken || u.Damaged:
		v.keyNeeded = true
		if v.everKeyed {
			v.count(&v.video.FramesDamaged)
			v.dropout(syncengine.Video, stats.NetworkLoss)
		}
		return
	case at < v.resumedAt && v.resumedAt.Sub(at) < time.Second && !u.Key:
		return // it leads an open GOP, and refers to pictures that are missing
	case verdict == syncengine.TooLate:
		v.count(&v.video.FramesSkipped)
		v.dropout(syncengine.Video, stats.LatePacket)
		return
	case verdict == syncengine.Overflow:
		v.count(&v.video.FramesSkipped)
		v.broken = !u.Disposable
		v.dropout(syncengine.Video, stats.BufferFull)
		return
	}
	if afterBreak {
		v.resumedAt = at
	}
	if v.everKeyed, v.fed = true, v.now; !v.config.Video {
		return
	}
	unit := AccessUnit{Track: u.Track, Media: at, Key: u.Key, AfterBreak: afterBreak, disposable: u.Disposable}
	if !a.Repaired && !a.AfterLoss && !afterBreak {
		unit.arrived = a.Last
	}
	d.push(unit, u.Data)
}
