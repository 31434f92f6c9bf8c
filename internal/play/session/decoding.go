package session

import (
	"cmp"
	"time"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A decoder this far behind leaves out the pictures that nothing refers to,
	// and one this far behind jumps to a keyframe.
	shedBehind = 100 * time.Millisecond
	jumpBehind = 700 * time.Millisecond
)

// Decoding is the video decoder's side of a session. The decoder runs a few
// pictures ahead of the screen; the rest wait here in coded form.
type Decoding struct {
	*core
	pictures *Pictures
	// Queued is posted when there is work, and Released when a frame has been given back.
	Queued, Released realtime.Signal
	Thinning         Thinning

	queue               unitQueue
	generation          int
	finishing           bool // the source has ended, and the decoder is yet to be drained
	working             bool // between Next and the next Next
	restarted           bool // the decoder has lost its references
	unitsSinceLastFrame int
	inDecoder           inDecoder
	firstUnitAt         syncengine.Time // of this generation
}

// Work is what Next asks of the decoder.
type Work int

// The kinds of work.
const (
	Rest   Work = iota // wait for Queued
	Decode             // decode the access unit
	Drain              // pass on the pictures that are held back
)

func newDecoding(c *core, pictures *Pictures) *Decoding {
	d := &Decoding{core: c, pictures: pictures}
	if pictures.released = &d.Released; c.config.Video {
		d.queue = newUnitQueue(cmp.Or(c.config.Capacity/pageBytes, queuePages))
	}
	return d
}

func (d *Decoding) reset() {
	for d.queue.count > 0 {
		d.queue.pop(nil)
	}
	d.generation++
	d.finishing, d.unitsSinceLastFrame, d.firstUnitAt = false, 0, 0
	d.pictures.reset(d.generation)
}

func (d *Decoding) push(unit AccessUnit, data []byte) {
	unit.Generation, d.pictures.newest = d.generation, unit.Media
	d.firstUnitAt = cmp.Or(d.firstUnitAt, d.now)
	d.queue.push(unit, data)
	d.mu.post(&d.Queued)
}

func (d *Decoding) finish() {
	d.finishing = d.config.Video
	d.mu.post(&d.Queued)
}

func (d *Decoding) busy() bool { return d.queue.count > 0 || d.finishing || d.working }

// Next takes the next access unit that is worth decoding, and appends its data to buffer.
func (d *Decoding) Next(now syncengine.Time, unit *AccessUnit, buffer []byte) (work Work, data []byte) {
	d.enter(now)
	defer d.mu.Unlock()
	for range d.hopeless() {
		d.queue.pop(nil)
		d.count(&d.video.FramesSkipped)
		d.dropout(syncengine.Video, stats.SlowDecode)
	}
	switch {
	case d.Thinning.thin(&d.queue):
		work = Drain
	case d.queue.count > 0:
		work = Decode
		*unit, data = d.queue.pop(buffer)
		d.inDecoder.add(unit)
	case d.finishing:
		work, d.finishing = Drain, false
	}
	d.working = work != Rest
	return work, data
}

// hopeless returns how many pictures at the head of the queue to pass over.
func (d *Decoding) hopeless() (count int) {
	q := &d.queue
	behind := func(i int) time.Duration { return d.now.Sub(d.engine.Due(syncengine.Video, q.at(i).Media)) }
	if q.count > 1 && behind(0) > jumpBehind {
		for i := q.count - 1; i > 0; i-- {
			if q.at(i).Key && behind(i) > -shedBehind {
				q.at(i).AfterBreak = true
				return i
			}
		}
	}
	for count < q.count-1 && q.at(count).disposable && behind(count) > shedBehind {
		count++
	}
	return count
}

// Decoded takes a frame and its buffer. If it is the first that a unit gave,
// after is that unit, and took is how long after its arrival it could have been ready.
func (d *Decoding) Decoded(now syncengine.Time, frame Frame, after *AccessUnit, took time.Duration) {
	d.enter(now)
	defer d.mu.Unlock()
	if frame.Generation != d.generation {
		frame.Buffer.Release()
		return
	}
	d.unitsSinceLastFrame = 0
	q := d.inDecoder.quality(frame.Media)
	if d.withholds(&frame, q) {
		frame.Buffer.Release()
		return
	}
	if frame.Corrupt = q.damaged || frame.Corrupt && !q.unanchored; d.engine.ByArrival(syncengine.Video) {
		frame.Media = d.inDecoder.latest() // its own is in decoding order
	}
	d.count(&d.video.FramesDecoded)
	d.flows[syncengine.Video].pass(decoded, d.now)
	d.video.Decoder, d.video.Width, d.video.Height = frame.Decoder, frame.Picture.Width, frame.Picture.Height
	if after != nil && after.arrived != 0 {
		frame.arrived = after.arrived
		d.engine.Decoded(frame.Media, after.arrived, took+d.pictures.prepareTime)
	}
	d.pictures.push(frame)
}

// withholds says whether a frame is kept from the screen.
func (d *Decoding) withholds(frame *Frame, q quality) bool {
	switch {
	case q.hidden:
		return true
	case !frame.Corrupt || d.config.Damaged == config.DamagedShow:
		return false
	case d.config.Damaged != config.DamagedHold:
		// After a recovery point, the picture builds up out of sight.
		return !d.pictures.everDecoded && !q.damaged && d.now.Sub(d.firstUnitAt) < joinPatience
	case d.pictures.everDecoded:
		d.count(&d.video.FramesDamaged)
	}
	d.flows[syncengine.Video].fail(decoded, errHeld)
	return true
}

// Failed counts an error of the decoder's. lasting is nil if only one picture
// was damaged, and restarted says that nothing decodes before the next keyframe.
func (d *Decoding) Failed(lasting error, restarted bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if lasting != nil || !d.inDecoder.quality(d.inDecoder.latest()).unanchored {
		d.count(&d.video.DecodeErrors)
	}
	if restarted {
		d.restarted = true
		d.dropout(syncengine.Video, stats.DeviceFault)
	} else if lasting != nil {
		d.flows[syncengine.Video].fail(decoded, lasting)
	}
}
