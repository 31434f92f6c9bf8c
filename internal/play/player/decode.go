package player

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A decoder this far behind leaves out the pictures that nothing refers to,
	// and one this far behind jumps to a keyframe.
	shedBehind = 100 * time.Millisecond
	jumpBehind = 700 * time.Millisecond
	// A decoder that is busy for this share of a span gets more threads.
	overloadShare = 0.8
	overloadSpan  = 3 * time.Second
	mostThreads   = 4
)

// pictureDecoder is the state of the goroutine that decodes.
type pictureDecoder struct {
	*Player
	decoder    *ffmpeg.VideoDecoder
	track      *media.Track
	generation int
	buffer     []byte

	threads, wantThreads int
	busy                 time.Duration
	busySince            syncengine.Time
}

// decode runs a few pictures ahead of the screen; the rest wait in coded form.
func (p *Player) decode(ctx context.Context) {
	// malloc keeps an arena for each thread, so a decoder that moved about would leave pictures' worth in each.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	d := &pictureDecoder{Player: p, buffer: realtime.Untouched(media.MaxFrameBytes + 1<<16)[:0]}
	defer d.close()
	for ctx.Err() == nil {
		unit, data, generation, drain := d.next()
		switch {
		case data != nil:
			d.decodeUnit(ctx, &unit, data, generation)
		case drain:
			d.drain(ctx)
		default:
			select {
			case <-ctx.Done():
			case <-p.video.queued:
			}
			continue
		}
		p.mu.Lock()
		p.video.inFlight--
		p.mu.Unlock()
	}
}

// next takes the next picture that is worth decoding.
func (d *pictureDecoder) next() (unit codedPicture, data []byte, generation int, drain bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	v, now := &d.video, monotime.Now()
	for range d.hopeless(now) {
		v.queue.pop(nil)
		v.counts.FramesSkipped++
		d.dropouts.add(now, syncengine.Video, stats.SlowDecode)
	}
	if v.queue.count > 0 {
		unit, data = v.queue.pop(d.buffer)
	} else if drain, v.finishing = v.finishing, false; !drain {
		return unit, nil, 0, false
	}
	v.inFlight++
	return unit, data, v.generation, drain
}

// hopeless returns how many pictures at the head of the queue to pass over.
func (d *pictureDecoder) hopeless(now syncengine.Time) (count int) {
	q := &d.video.queue
	behind := func(i int) time.Duration { return now.Sub(d.engine.Due(syncengine.Video, q.at(i).media)) }
	if q.count > 1 && behind(0) > jumpBehind {
		for i := q.count - 1; i > 0; i-- {
			if q.at(i).key && behind(i) > -shedBehind {
				q.at(i).afterBreak = true
				return i
			}
		}
	}
	for count < q.count-1 && q.at(count).disposable && behind(count) > shedBehind {
		count++
	}
	return count
}

func (d *pictureDecoder) decodeUnit(ctx context.Context, unit *codedPicture, data []byte, generation int) {
	if d.decoder != nil && generation != d.generation {
		d.decoder.Flush()
	}
	d.generation = generation
	reopen := unit.track != d.track || unit.key && d.threads != d.wantThreads
	if reopen || unit.afterBreak {
		d.drain(ctx)
	}
	if reopen {
		d.open(unit.track)
	}
	if d.decoder == nil || !d.awaitSlot(ctx) {
		return
	}

	d.stages[decodeStage].begin()
	began := monotime.Now()
	err := d.decoder.Send(data, int64(unit.media))
	d.stages[decodeStage].end()
	if err != nil {
		d.failed(err)
	}
	d.collect(ctx, unit.arrived, began)
}

func (d *pictureDecoder) open(track *media.Track) {
	d.close()
	decoder, err := ffmpeg.NewVideoDecoder(track, ffmpeg.VideoOptions{Hardware: d.options.Decoders, Slots: frameSlots, Threads: d.wantThreads})
	d.track, d.threads = track, d.wantThreads
	if err != nil {
		d.failed(err)
		return
	}
	d.decoder = decoder
}

func (d *pictureDecoder) close() {
	if d.decoder != nil {
		d.decoder.Close()
		d.decoder = nil
	}
}

func (d *pictureDecoder) failed(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.video.counts.DecodeErrors++
	switch {
	case errors.Is(err, ffmpeg.ErrDamaged):
	case errors.Is(err, ffmpeg.ErrRestarted):
		d.video.broken = true
		d.dropouts.add(monotime.Now(), syncengine.Video, stats.DeviceFault)
	default:
		d.sources.on().trouble = err
	}
}

// drain passes on the pictures that the decoder holds back, and lets it start afresh.
func (d *pictureDecoder) drain(ctx context.Context) {
	if d.decoder != nil {
		d.decoder.Drain()
		d.collect(ctx, 0, monotime.Now())
	}
}

func (d *pictureDecoder) awaitSlot(ctx context.Context) bool {
	for d.decoder.Free() == 0 {
		select {
		case <-ctx.Done():
			return false
		case <-d.video.slotFreed:
		}
	}
	return true
}

// collect passes on the pictures that are ready. The unit that made them so
// came at arrived, and its decoding began at began.
func (d *pictureDecoder) collect(ctx context.Context, arrived, began syncengine.Time) {
	for first := true; d.awaitSlot(ctx); first = false {
		d.stages[decodeStage].begin()
		frame, ready := d.decoder.Receive()
		d.stages[decodeStage].end()
		now := monotime.Now()
		if first {
			d.watchLoad(now, now.Sub(began))
		}
		if !ready {
			return
		}
		d.mu.Lock()
		v := &d.video
		v.counts.FramesDecoded++
		v.fruitless = 0
		v.counts.Decoder, v.counts.Width, v.counts.Height = d.decoder.Name(), frame.Picture.Width, frame.Picture.Height
		if first && arrived != 0 && d.generation == v.generation {
			took := now.Sub(began) + v.prepareTime
			if d.sources.on().visited() {
				took += syncengine.TickInterval // it may have waited that long in its socket
			}
			d.engine.Decoded(syncengine.MediaTime(frame.Tag), arrived, took)
		}
		v.inFlight++
		d.mu.Unlock()
		select {
		case v.frames <- decoded{frame, d.generation, arrived}:
		case <-ctx.Done():
			frame.Release()
		}
	}
}

// watchLoad asks for more threads when one cannot keep up. They cost latency
// and memory, so they are not used before.
func (d *pictureDecoder) watchLoad(now syncengine.Time, took time.Duration) {
	d.busy += took
	span := now.Sub(d.busySince)
	if span < overloadSpan {
		return
	}
	if d.busy.Seconds() > overloadShare*span.Seconds() {
		d.wantThreads = min(runtime.NumCPU(), mostThreads)
	}
	d.busy, d.busySince = 0, now
}
