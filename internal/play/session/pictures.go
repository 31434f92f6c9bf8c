package session

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// FrameSlots is how many decoded frames may be out of the decoder at once.
	FrameSlots = 3
	// No decoder reorders pictures by more than this.
	longestReordering = time.Second
	// The picture that was current as a session went on air is shown, unless the next is due this soon.
	nextPictureSoon = 50 * time.Millisecond
)

// Frame is a decoded picture.
type Frame struct {
	Picture *display.Picture
	// Buffer holds the pixels. It is nil once they are released.
	Buffer     interface{ Release() }
	Decoder    string
	Media      syncengine.MediaTime
	Generation int  // that of its access unit
	Corrupt    bool // part of it is concealed

	arrived syncengine.Time
}

// Pictures is the video output's side of a session: decoded frames in display order.
type Pictures struct {
	*core
	released *realtime.Signal

	frames     []Frame
	taken      int // frames between Take and Done
	generation int
	newest     syncengine.MediaTime // of the latest access unit

	last        syncengine.MediaTime // of the frame that left the queue last
	interval    time.Duration        // before it
	everDecoded bool
	prepareTime time.Duration
}

func (p *Pictures) reset(generation int) {
	for len(p.frames) > 0 {
		p.discard()
	}
	p.generation, p.everDecoded = generation, false
}

func (p *Pictures) push(frame Frame) {
	p.frames, p.everDecoded = append(p.frames, frame), true
	if p.onAir() {
		p.mu.post(p.config.PictureReady)
	}
}

func (p *Pictures) pop() Frame {
	frame := p.frames[0]
	p.frames = slices.Delete(p.frames, 0, 1)
	if step := frame.Media.Sub(p.last); step > 0 && step < longestReordering {
		p.interval = step
	}
	p.last = frame.Media
	return frame
}

func (p *Pictures) discard() {
	p.pop().Buffer.Release()
	p.mu.post(p.released)
}

// due returns when a queued frame is to be shown. One that is stamped later than
// those behind it would hold them all up, so it follows its predecessor instead.
func (p *Pictures) due(i int) syncengine.Time {
	frame := &p.frames[i]
	if frame.Media.Sub(p.newest) > longestReordering || i+1 < len(p.frames) && p.frames[i+1].Media < frame.Media {
		frame.Media = min(frame.Media, p.last.Add(time.Duration(i+1)*p.interval))
	}
	return p.engine.Due(syncengine.Video, frame.Media)
}

// upToDate says that no frame is overdue.
func (p *Pictures) upToDate() bool {
	return len(p.frames) == 0 || !p.onAir() || p.now.Sub(p.due(0)) < longestReordering
}

// discardOffAir keeps a warm session's decoder going. The current picture stays, for a switch.
func (p *Pictures) discardOffAir() {
	until := p.now
	if p.onAir() {
		until = p.airFrom.Add(nextPictureSoon)
	}
	for len(p.frames) > 1 && p.due(1) <= until && (!p.onAir() || p.due(0) < p.airFrom) {
		p.discard()
	}
}

// Take hands over the next frame, if it is due within ahead. If not, it says
// when to ask again. The caller plans the frame, releases it, and calls Done.
func (p *Pictures) Take(now syncengine.Time, ahead time.Duration, frame *Frame) (ok bool, again syncengine.Time) {
	p.enter(now)
	defer p.mu.Unlock()
	if p.discardOffAir(); len(p.frames) == 0 || !p.onAir() {
		return false, syncengine.Never
	}
	if again = p.due(0).Add(-ahead); again > now && again.Sub(now) < time.Minute {
		return false, again
	}
	*frame = p.pop()
	p.taken++
	return true, now
}

// Plan says when to flip a frame that was taken. It may be asked again.
func (p *Pictures) Plan(now syncengine.Time, frame *Frame) syncengine.PicturePlan {
	p.enter(now)
	defer p.mu.Unlock()
	switch due := p.engine.Due(syncengine.Video, frame.Media); {
	case frame.Generation != p.generation || due >= p.airUntil:
		return syncengine.PicturePlan{Skip: true}
	case due < p.airFrom:
		return syncengine.PicturePlan{Submit: p.airFrom}
	}
	return p.engine.PlanPicture(p.now, frame.Media, len(p.frames) > 0)
}

// Release gives a frame's pixels back to the decoder, once they are copied or not wanted.
func (p *Pictures) Release(frame *Frame) {
	if frame.Buffer != nil {
		frame.Buffer.Release()
		frame.Buffer, frame.Picture = nil, nil
		p.released.Post()
	}
}

// Flip is what became of a frame.
type Flip struct {
	Plan        syncengine.PicturePlan
	PrepareTime time.Duration
	Submitted   syncengine.Time
	Shown       syncengine.Time // zero if it did not appear
}

// Done ends a frame that was taken, and tells clock what its flip showed of the screen.
func (p *Pictures) Done(frame *Frame, flip *Flip, clock *syncengine.Engine) {
	p.enter(flip.Shown)
	defer p.mu.Unlock()
	p.taken--
	due := p.engine.Due(syncengine.Video, frame.Media)
	switch {
	case flip.Shown == 0 && (frame.Generation != p.generation || due >= p.airUntil):
	case flip.Plan.Skip:
		p.video.FramesSkipped++
		p.blameSkip(frame, flip.Plan, due)
	case flip.Shown != 0:
		if p.video.FramesShown++; frame.Corrupt {
			p.video.FramesDamagedShown++
		}
		p.flows[syncengine.Video].pass(presented, p.now)
		p.prepareTime += (flip.PrepareTime - p.prepareTime) / 8
		if flip.Plan.At != 0 {
			p.engine.AdoptScreen(clock)
			p.engine.Shown(flip.Plan, flip.Submitted, flip.Shown)
			clock.AdoptScreen(p.engine)
		}
	}
}

func (p *Pictures) blameSkip(frame *Frame, plan syncengine.PicturePlan, due syncengine.Time) {
	switch {
	case plan.At == 0: // the screen has fewer vblanks than the stream has pictures
	case frame.arrived == 0 || frame.arrived > due:
		p.dropout(syncengine.Video, stats.LatePacket)
		p.flows[syncengine.Video].fail(presented, errLate)
	default:
		p.dropout(syncengine.Video, stats.SlowDecode)
		p.flows[syncengine.Video].fail(presented, errSlow)
	}
}

// FollowScreen tells the session what the video output knows of its screen.
func (p *Pictures) FollowScreen(clock *syncengine.Engine) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.engine.AdoptScreen(clock)
}
