package session

import (
	"cmp"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// keyframeAsk is how often a keyframe is asked for while one is needed.
	keyframeAsk = time.Second
	// A stream that is joined between keyframes is decoded out of sight for this
	// long. Most have had a keyframe by then, or else a whole intra refresh.
	joinPatience = 2 * time.Second
	// A start between keyframes that gives no frame in so many units is made
	// afresh, before a hardware decoder would be taken to have stalled.
	joinAttempt = 45
	// So many units after a loss say nothing of the time that decoding takes.
	unitsUpsetByLoss = 4
)

// admission chooses the access units that go to the video decoder.
type admission struct {
	*core
	decoding *Decoding
	damage   damage

	broken      bool // the decoder has nothing to go on from
	unanchored  bool // it was started between keyframes, and none has come since
	everStarted bool
	joinedAt    syncengine.MediaTime // where it was first started so; zero unless it is unanchored
	keyAt       syncengine.Time      // of the latest keyframe
	resumedAt   syncengine.MediaTime // the keyframe that ended the last break
	upset       int                  // what is left of unitsUpsetByLoss

	keyNeeded bool // since one was last asked for
	askedAt   syncengine.Time
}

func (v *admission) reset() {
	*v = admission{core: v.core, decoding: v.decoding, broken: true}
	v.decoding.reset()
}

func (v *admission) wantsKeyframe() bool {
	if !v.keyNeeded || v.now.Sub(v.askedAt) < keyframeAsk {
		return false
	}
	v.keyNeeded, v.askedAt = false, v.now
	return true
}

// follow works out whether the decoder can take a unit, and whether it starts afresh there.
func (v *admission) follow(u *media.AccessUnit) (usable, afresh bool) {
	d := v.decoding
	afresh, d.restarted = v.broken || d.restarted, false
	if u.Key {
		v.keyAt = v.now
	}
	if v.config.Damaged == config.DamagedHold {
		afresh = afresh || u.AfterLoss
		v.broken = afresh && !u.Key || u.Damaged && !u.Disposable
		return !v.broken && !u.Damaged, afresh
	}
	afresh = afresh || v.unanchored && (u.Key || d.unitsSinceLastFrame > joinAttempt)
	if afresh {
		// Only these codecs have intra refresh, and a stream with keyframes has no need of it.
		refreshes := (u.Track.Codec == media.H264 || u.Track.Codec == media.H265) && (v.keyAt == 0 || v.now.Sub(v.keyAt) > damageLapses)
		v.broken, v.unanchored, d.unitsSinceLastFrame = !u.Key && !refreshes, !u.Key && refreshes, 0
	}
	return !v.broken, afresh
}

// take judges a unit. answersPLI says that the sender offers a keyframe on request.
func (v *admission) take(u *media.AccessUnit, a syncengine.Arrival, answersPLI bool) {
	d, flow := v.decoding, &v.flows[syncengine.Video]
	v.video.Codec = string(u.Track.Codec)
	usable, afresh := v.follow(u)
	fill := 0.0
	if v.config.Video && usable {
		fill = d.queue.fillWith(len(u.Data))
	}
	at, verdict := v.engine.AdmitPicture(v.now, a, fill, u.Disposable && usable)
	if afresh && u.Key {
		v.resumedAt = at
	}
	q := v.grade(u, at, afresh, answersPLI)
	v.keyNeeded = v.broken || v.damage.spreads && (v.keyNeeded || q.damaged)
	if (!usable || q.hidden) && v.everStarted && !v.unanchored {
		v.count(&v.video.FramesDamaged)
	}
	if v.everStarted && !v.unanchored && (!usable || u.Damaged || u.AfterLoss) {
		v.dropout(syncengine.Video, stats.NetworkLoss)
	}

	switch {
	case !usable && v.everStarted && v.config.Damaged == config.DamagedHold:
		flow.fail(decoded, errHeld)
	case !usable:
		flow.suspect(decoded, errNoKeyframe)
	case at < v.resumedAt && v.resumedAt.Sub(at) < time.Second && !u.Key:
		// It leads an open GOP, and refers to pictures that are missing.
	case verdict == syncengine.TooLate:
		v.count(&v.video.FramesSkipped)
		v.dropout(syncengine.Video, stats.LatePacket)
		flow.fail(decoded, errLate)
	case verdict == syncengine.Overflow:
		v.count(&v.video.FramesSkipped)
		v.broken = !u.Disposable
		v.dropout(syncengine.Video, stats.BufferFull)
	default:
		v.store(u, a, AccessUnit{Track: u.Track, Media: at, Key: u.Key, AfterBreak: afresh, disposable: u.Disposable, quality: q})
	}
}

// grade says how far a unit's picture can be trusted, and whether it is shown.
func (v *admission) grade(u *media.AccessUnit, at syncengine.MediaTime, afresh, answersPLI bool) quality {
	if v.config.Damaged == config.DamagedHold {
		return quality{}
	}
	damaged, soonMended := v.damage.observe(u, at, afresh, answersPLI)
	if v.unanchored {
		v.joinedAt = cmp.Or(v.joinedAt, at)
		soonMended = at.Sub(v.joinedAt).Abs() < joinPatience
	} else {
		v.joinedAt = 0
	}
	return quality{damaged: damaged, unanchored: v.unanchored, hidden: soonMended && v.config.Damaged != config.DamagedShow}
}

func (v *admission) store(u *media.AccessUnit, a syncengine.Arrival, unit AccessUnit) {
	if unit.quality.hidden && v.unanchored {
		v.flows[syncengine.Video].suspect(decoded, errNoKeyframe)
	} else {
		v.flows[syncengine.Video].withdraw(decoded, errNoKeyframe)
		v.everStarted, v.fed = true, v.now
	}
	if !v.config.Video {
		return
	}
	if v.upset = max(v.upset-1, 0); a.AfterLoss && v.config.Damaged != config.DamagedHold {
		v.upset = unitsUpsetByLoss
	}
	if !a.Repaired && !a.AfterLoss && !unit.AfterBreak && v.upset == 0 {
		unit.arrived = a.Last
	}
	v.decoding.unitsSinceLastFrame++
	v.decoding.push(unit, u.Data)
}
