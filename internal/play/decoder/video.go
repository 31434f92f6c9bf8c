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

// Video decodes one session's pictures.
type Video struct {
	Session  *session.Decoding
	Hardware []string // decoders to try first
	// ReadDelay returns how long a packet may have waited in its socket.
	ReadDelay func() time.Duration
	// Stage tells whether a call to the decoder is stuck.
	Stage monotime.Stage

	decoder    *ffmpeg.VideoDecoder
	track      *media.Track
	generation int
	threads    int // that decoder has
	governor   threadGovernor
}

// Run decodes until ctx ends, and then frees the decoder.
func (v *Video) Run(ctx context.Context) {
	// malloc keeps an arena for each thread, so a decoder that moved about would leave pictures' worth in each.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer v.close()
	buffer := realtime.Untouched(media.MaxFrameBytes + 1<<16)[:0]
	var unit session.AccessUnit
	for ctx.Err() == nil {
		switch work, data := v.Session.Next(monotime.Now(), &unit, buffer); work {
		case session.Decode:
			v.decode(ctx, &unit, data)
		case session.Drain:
			v.drain(ctx)
		default:
			v.rest(ctx)
		}
	}
}

func (v *Video) rest(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-v.Session.Wake:
	}
}

func (v *Video) decode(ctx context.Context, unit *session.AccessUnit, data []byte) {
	if v.decoder != nil && unit.Generation != v.generation {
		v.decoder.Flush()
	}
	v.generation = unit.Generation
	reopen := unit.Track != v.track || unit.Key && v.threads != v.governor.threads
	if reopen || unit.AfterBreak {
		v.drain(ctx)
	}
	if reopen {
		v.open(unit.Track)
	}
	if v.decoder == nil || !v.awaitSlot(ctx) {
		return
	}

	began := v.Stage.Begin()
	err := v.decoder.Send(data, int64(unit.Media))
	v.Stage.End()
	if errors.Is(err, ffmpeg.ErrDamaged) {
		v.Session.Failed(nil, false)
	} else if err != nil {
		v.Session.Failed(err, errors.Is(err, ffmpeg.ErrRestarted))
	}
	v.collect(ctx, unit, began)
}

func (v *Video) open(track *media.Track) {
	v.close()
	v.track, v.threads = track, v.governor.threads
	var err error
	if v.decoder, err = ffmpeg.NewVideoDecoder(track, ffmpeg.VideoOptions{Hardware: v.Hardware, Slots: session.FrameSlots, Threads: v.threads}); err != nil {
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
		v.collect(ctx, nil, monotime.Now())
	}
}

func (v *Video) awaitSlot(ctx context.Context) bool {
	for v.decoder.Free() == 0 && ctx.Err() == nil {
		v.rest(ctx)
	}
	return ctx.Err() == nil
}

// collect passes on the pictures that are ready, after a unit whose decoding began at began.
func (v *Video) collect(ctx context.Context, after *session.AccessUnit, began syncengine.Time) {
	for ; v.awaitSlot(ctx); after = nil {
		v.Stage.Begin()
		frame, ready := v.decoder.Receive()
		v.Stage.End()
		now := monotime.Now()
		if after != nil {
			v.governor.observe(now, now.Sub(began), processTime)
		}
		if !ready {
			return
		}
		v.Session.Decoded(now, session.Frame{
			Picture: &frame.Picture, Buffer: frame, Decoder: v.decoder.Name(),
			Media: syncengine.MediaTime(frame.Tag), Generation: v.generation, Corrupt: frame.Corrupt,
		}, after, now.Sub(began)+v.ReadDelay())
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
