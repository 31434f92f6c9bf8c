package player

import (
	"errors"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	frameSlots = 3
	// keyframeAsk is how often a keyframe is asked for while pictures are of no use without one.
	keyframeAsk = time.Second
	// After this many coded pictures in a row with no result, the report says so.
	fruitlessPictures = 300
)

var errNoPicture = errors.New("no picture can be decoded, as the stream has no keyframe or no parameter sets; give its SDP, or have the sender repeat them")

// decoded is a picture on its way from the decoder to the screen.
type decoded struct {
	frame      *ffmpeg.Frame
	generation int
	arrived    syncengine.Time
}

// video is the way from coded pictures to the screen. But for its channels, it
// is under the player's lock.
type video struct {
	enabled bool
	queue   unitQueue
	// generation tells pictures of an abandoned stream from the present one's.
	generation int
	broken     bool // nothing can be decoded before the next keyframe
	everKeyed  bool
	resumedAt  syncengine.MediaTime // the keyframe that ended the last break
	keyNeeded  bool                 // a picture has been thrown away since one was last asked for
	askedAt    syncengine.Time
	finishing  bool // the source has ended, and the decoder is yet to be drained
	inFlight   int  // pictures between the queue and the glass
	fruitless  int  // coded pictures since one was last decoded

	queued    chan struct{} // wakes the decoder: there is a unit
	slotFreed chan struct{} // wakes the decoder: there is room
	frames    chan decoded

	prepareTime time.Duration
	counts      stats.Video
	screen      screenState
}

func (v *video) init(settings *config.Settings) {
	if v.enabled = !is(settings.Video, "none"); v.enabled {
		v.queue = newUnitQueue()
	}
	v.broken = true
	v.queued, v.slotFreed, v.frames = make(chan struct{}, 1), make(chan struct{}, 1), make(chan decoded, frameSlots)
}

func (v *video) reset() {
	for v.queue.count > 0 {
		v.queue.pop(nil)
	}
	v.generation++
	v.broken, v.everKeyed, v.finishing, v.fruitless = true, false, false, 0
}

func (v *video) finish() {
	v.finishing = v.enabled
	signal(v.queued)
}

func (v *video) busy() bool { return v.queue.count > 0 || v.finishing || v.inFlight > 0 }

func (v *video) wantsKeyframe(now syncengine.Time) bool {
	if !v.broken || !v.keyNeeded || now.Sub(v.askedAt) < keyframeAsk {
		return false
	}
	v.keyNeeded, v.askedAt = false, now
	return true
}

// takePicture queues a coded picture for the decoder. A picture that is damaged,
// or depends on one that is, is left out, so the last good one stays up.
func (p *Player) takePicture(now syncengine.Time, u *media.AccessUnit, a syncengine.Arrival) {
	v := &p.video
	v.counts.Codec = string(u.Track.Codec)
	afterBreak := v.broken || u.AfterLoss
	v.broken = afterBreak && !u.Key || u.Damaged && !u.Disposable

	if v.enabled {
		v.fruitless++
	}
	fill := 0.0
	if v.enabled && !v.broken {
		fill = v.queue.fillWith(len(u.Data))
	}
	at, verdict := p.engine.AdmitPicture(now, a, fill, u.Disposable && !v.broken)
	switch {
	case v.broken || u.Damaged:
		v.keyNeeded = true
		if v.everKeyed {
			v.counts.FramesDamaged++
			p.dropouts.add(now, syncengine.Video, stats.NetworkLoss)
		}
		return
	case at < v.resumedAt && v.resumedAt.Sub(at) < time.Second && !u.Key:
		return // it leads an open GOP, and refers to pictures that are missing
	case verdict == syncengine.TooLate:
		v.counts.FramesSkipped++
		p.dropouts.add(now, syncengine.Video, stats.LatePacket)
		return
	case verdict == syncengine.Overflow:
		v.counts.FramesSkipped++
		v.broken = !u.Disposable
		p.dropouts.add(now, syncengine.Video, stats.BufferFull)
		return
	}
	if afterBreak {
		v.resumedAt = at
	}
	if v.everKeyed = true; !v.enabled {
		return
	}
	unit := codedPicture{track: u.Track, media: at, key: u.Key, disposable: u.Disposable, afterBreak: afterBreak}
	if !a.Repaired && !a.AfterLoss && !afterBreak {
		unit.arrived = a.Last
	}
	v.queue.push(unit, u.Data)
	signal(v.queued)
}
