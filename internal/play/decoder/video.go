package decoder

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// An asynchronous decoder is asked this often for its pictures, for so long after the last unit.
	pollInterval = 3 * time.Millisecond
	pollFor      = time.Second
)

// pictureDecoder is ffmpeg.VideoDecoder.
type pictureDecoder interface {
	Restart(track *media.Track, threads int) error
	Send(data []byte, tag int64) error
	Receive() (*ffmpeg.Frame, bool)
	Free() int
	Drain()
	Flush()
	Close()
	Name() string
	InHardware() bool
	Asynchronous() bool
	Busy() bool
	HardwareReady() bool
}

// machine is what tests replace, to run in virtual time.
type machine struct {
	now     func() syncengine.Time
	cpuTime func() time.Duration
	// rest waits for a signal, but no longer than limit unless that is zero.
	rest       func(signal *realtime.Signal, limit time.Duration)
	newDecoder func(*media.Track, ffmpeg.VideoOptions) (pictureDecoder, error)
}

// Video decodes one session's pictures.
type Video struct {
	Session  *session.Decoding
	Hardware []string // decoders to try first
	// Kept is how many frames the screen keeps, beyond those that wait in the session.
	Kept int
	// ReadDelay returns how long a packet may have waited in its socket.
	ReadDelay func() time.Duration
	// Stage tells whether a call to the decoder is stuck.
	Stage monotime.Stage

	machine
	decoder    pictureDecoder
	track      *media.Track
	generation int
	threads    int // that decoder has
	governor   threadGovernor
	pipeline   pipeline
	rate       frameRate
}

// Run decodes until ctx ends, and then frees the decoder.
func (v *Video) Run(ctx context.Context) {
	// malloc keeps an arena for each thread, so a decoder that moved about would leave pictures' worth in each.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer context.AfterFunc(ctx, func() {
		v.Session.Queued.Post()
		v.Session.Released.Post()
	})()
	v.machine = machine{
		now: monotime.Now, cpuTime: processTime,
		rest: func(signal *realtime.Signal, limit time.Duration) {
			if limit > 0 {
				signal.WaitFor(limit)
			} else {
				signal.Wait()
			}
		},
		newDecoder: func(t *media.Track, o ffmpeg.VideoOptions) (pictureDecoder, error) {
			return ffmpeg.NewVideoDecoder(t, o)
		},
	}
	v.run(ctx)
}

func (v *Video) run(ctx context.Context) {
	defer v.close()
	buffer := realtime.Untouched[byte](media.MaxFrameBytes + 1<<16)[:0]
	var unit session.AccessUnit
	for ctx.Err() == nil {
		switch work, data := v.Session.Next(v.now(), &unit, buffer); work {
		case session.Decode:
			v.decode(ctx, &unit, data)
		case session.Drain:
			v.drain(ctx)
		default:
			v.idle(ctx)
		}
	}
}

// idle waits for work. Meanwhile it drains an asynchronous decoder, or the
// backlog with which that starts would be its delay for good.
func (v *Video) idle(ctx context.Context) {
	if v.decoder == nil || !v.decoder.Busy() || v.now().Sub(v.pipeline.lastSent) > pollFor {
		v.rest(&v.Session.Queued, 0)
		return
	}
	v.rest(&v.Session.Queued, pollInterval)
	v.collect(ctx, nil, 0)
}

func (v *Video) decode(ctx context.Context, unit *session.AccessUnit, data []byte) {
	if v.decoder != nil && unit.Generation != v.generation {
		v.decoder.Flush()
		v.pipeline.restart()
	}
	v.generation = unit.Generation
	softwareKey := unit.Key && v.decoder != nil && !v.decoder.InHardware()
	reopen := unit.Track != v.track || softwareKey && v.threads != v.governor.threads
	if reopen || unit.AfterBreak || softwareKey && v.decoder.HardwareReady() {
		v.drain(ctx)
	}
	if reopen {
		v.open(unit.Track)
	}
	if v.decoder == nil || !v.awaitSlot(ctx) {
		return
	}

	began := v.now()
	v.Stage.Begin()
	err := v.decoder.Send(data, int64(unit.Media))
	v.Stage.End()
	if errors.Is(err, ffmpeg.ErrDamaged) {
		v.Session.Failed(nil, false)
	} else if err != nil {
		v.Session.Failed(err, errors.Is(err, ffmpeg.ErrRestarted))
	}
	if v.decoder.Asynchronous() {
		v.pipeline.sent(began, unit)
	}
	v.collect(ctx, unit, began)
}

func (v *Video) open(track *media.Track) {
	v.track, v.threads = track, v.governor.threads
	var err error
	decoder := v.decoder
	if decoder != nil {
		err = decoder.Restart(track, v.threads)
	} else if decoder, err = v.newDecoder(track, ffmpeg.VideoOptions{Hardware: v.Hardware, Slots: session.FrameSlots + v.Kept, Threads: v.threads}); err == nil {
		v.decoder = decoder
	}
	if err != nil {
		v.close()
		v.Session.Failed(err, false)
	}
}

func (v *Video) close() {
	if v.decoder != nil {
		v.decoder.Close()
		v.decoder = nil
	}
}

// drain passes on the pictures that the decoder holds back, and lets it start afresh.
func (v *Video) drain(ctx context.Context) {
	if v.decoder != nil {
		v.decoder.Drain()
		v.pipeline.restart()
		v.collect(ctx, nil, 0)
	}
}

func (v *Video) awaitSlot(ctx context.Context) bool {
	for v.decoder.Free() == 0 && ctx.Err() == nil {
		began := v.now()
		v.rest(&v.Session.Released, 0)
		v.pipeline.blocked += v.now().Sub(began)
	}
	return ctx.Err() == nil
}

// collect passes on the pictures that are ready, perhaps after a unit whose decoding began at began.
func (v *Video) collect(ctx context.Context, after *session.AccessUnit, began syncengine.Time) {
	for ; v.awaitSlot(ctx); after = nil {
		v.Stage.Begin()
		frame, ready := v.decoder.Receive()
		v.Stage.End()
		now := v.now()
		took := now.Sub(began)
		if after != nil && !v.decoder.InHardware() {
			v.governor.observe(now, took, v.cpuTime)
		}
		if !ready {
			return
		}
		if v.decoder.Asynchronous() {
			after, took = v.pipeline.received(now, syncengine.MediaTime(frame.Tag))
		}
		frame.Picture.Interval = v.rate.observe(syncengine.MediaTime(frame.Tag))
		v.Session.Decoded(now, session.Frame{
			Picture: &frame.Picture, Buffer: frame, Decoder: v.decoder.Name(),
			Media: syncengine.MediaTime(frame.Tag), Generation: v.generation, Corrupt: frame.Corrupt,
		}, after, took+v.ReadDelay())
	}
}

// WarmUp loads the libraries that a track needs, before its packets wait on them.
func WarmUp(track *media.Track) {
	if track.Kind == media.Audio {
		if decoder, err := ffmpeg.NewAudioDecoder(track); err == nil {
			decoder.Close()
		}
	} else if decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Kind: media.Video, Codec: media.H264}, ffmpeg.VideoOptions{}); err == nil {
		decoder.Close()
	}
}
