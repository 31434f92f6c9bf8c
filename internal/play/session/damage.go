package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// longestHold is how long the last good picture is held for a repair or a keyframe.
	longestHold = 250 * time.Millisecond
	// With no keyframe, intra refresh is taken to have mended damage this old.
	damageLapses = 10 * time.Second
)

// quality is how far a picture can be trusted.
type quality struct {
	damaged    bool // by loss, directly or through a reference
	unanchored bool // no keyframe has come before it
	hidden     bool // it is decoded only for the pictures that refer to it
}

// damage follows how loss spreads through a stream's pictures, and when it will end.
type damage struct {
	spreads         bool                 // a reference picture is damaged
	lossAt, cleanAt syncengine.MediaTime // the latest loss, and the latest undamaged picture
	keyAt           syncengine.MediaTime
	gop             time.Duration // between the last two keyframes
	unanswered      bool          // the last damage outlasted a request for a keyframe
}

// observe takes the next picture in decoding order. It says whether that is
// damaged, and if so whether a good one will follow within longestHold of the last.
func (d *damage) observe(u *media.AccessUnit, at syncengine.MediaTime, afresh, answersPLI bool) (damaged, soonMended bool) {
	if d.spreads {
		d.unanswered = at.Sub(d.cleanAt) > 2*longestHold || d.unanswered && !u.Key
	}
	if u.Key {
		if d.keyAt != 0 {
			d.gop = at.Sub(d.keyAt)
		}
		d.keyAt = at
	}
	if u.Damaged && !u.Disposable || !u.Key && (u.AfterLoss || afresh) {
		d.spreads, d.lossAt = true, at
	} else if u.Key || at.Sub(d.lossAt) > damageLapses+d.gop {
		d.spreads = false
	}
	if !d.spreads && !u.Damaged {
		d.cleanAt = at
		return false, false
	}
	until, nextKey := d.cleanAt.Add(longestHold), d.keyAt.Add(d.gop)
	return true, at <= until && (!d.spreads || answersPLI && !d.unanswered || at < nextKey && nextKey <= until)
}

// inDecoder remembers the latest units that the decoder took, as its frames come later and in another order.
type inDecoder struct {
	units [64]struct {
		media   syncengine.MediaTime
		quality quality
	}
	count uint
}

func (d *inDecoder) add(unit *AccessUnit) {
	d.count++
	latest := &d.units[d.count%uint(len(d.units))]
	latest.media, latest.quality = unit.Media, unit.quality
}

func (d *inDecoder) latest() syncengine.MediaTime { return d.units[d.count%uint(len(d.units))].media }

func (d *inDecoder) quality(media syncengine.MediaTime) quality {
	for back := range uint(len(d.units)) {
		if unit := &d.units[(d.count-back)%uint(len(d.units))]; unit.media == media {
			return unit.quality
		}
	}
	return quality{}
}
