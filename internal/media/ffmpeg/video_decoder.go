package ffmpeg

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

// Errors of Send, besides ErrDamaged. The decoder stays usable after each.
var (
	ErrPictureSize = fmt.Errorf("the picture is larger than %d pixels a side or %d in all; lower the sender's resolution",
		media.MaxPictureSide, media.MaxPixels)
	ErrRestarted = errors.New("the hardware decoder failed and was replaced; pictures resume at the next keyframe")
)

const (
	defaultSlots = 4
	// A hardware decoder has stalled if one call takes this long,
	stallTime = 2 * time.Second
	// or if this many units in a row give no picture.
	stallUnits = 60
	// One that gave this many pictures first is reopened, not given up.
	provenPictures = 1000
	// tagHistory is more than any decoder holds back.
	tagHistory = 256
)

// VideoOptions sets up a VideoDecoder. The zero value decodes in software, in the caller's thread.
type VideoOptions struct {
	// Hardware names libavcodec decoders to try first, such as h264_v4l2m2m.
	// Those that are missing or are for another codec are passed over.
	Hardware []string
	// Slots is how many frames the caller may hold at once. Only those in use cost memory.
	Slots int
	// Threads decodes that many pictures at once. Each past the first delays the output by a picture.
	Threads int
}

// VideoDecoder decodes one track, for one goroutine. After each Send, call
// Receive until it has no more.
type VideoDecoder struct {
	track    *media.Track
	threads  int
	hardware []string // what is left to try; the first is in use
	open     func(track *media.Track, name string, threads int) (videoEngine, error)
	patience time.Duration

	engine   videoEngine // nil if it could not be reopened
	finisher *finisher
	slots    *slots

	// Engines see only a unit's number, as hardware does not carry any 64 bits intact.
	tags [tagHistory]int64
	sent int64

	barren, pictures int // units since the last picture; pictures from this engine
	dropped          uint64
	draining         bool
	pending          error // what Receive found, for the next Send to return
}

// NewVideoDecoder opens the first of the hardware decoders that works, or else the software one.
func NewVideoDecoder(track *media.Track, options VideoOptions) (*VideoDecoder, error) {
	return newVideoDecoder(track, options, openVideoEngine, stallTime)
}

func newVideoDecoder(track *media.Track, options VideoOptions, open func(*media.Track, string, int) (videoEngine, error), patience time.Duration) (*VideoDecoder, error) {
	d := &VideoDecoder{track: track, threads: options.Threads, hardware: options.Hardware, open: open, patience: patience}
	err := d.reopen()
	if err == nil {
		d.finisher, err = newFinisher(track.Codec)
	}
	if err == nil {
		d.finisher.orientation = track.Orientation
		d.slots, err = newSlots(cmp.Or(max(options.Slots, 0), defaultSlots))
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *VideoDecoder) reopen() (err error) {
	if d.engine != nil {
		d.engine.close()
	}
	d.barren, d.pictures, d.draining = 0, 0, false
	for ; d.inHardware(); d.hardware = d.hardware[1:] {
		if engine, err := d.open(d.track, d.hardware[0], 1); err == nil {
			d.engine = watch(engine, d.patience)
			return nil
		}
	}
	d.engine, err = d.open(d.track, "", d.threads)
	return err
}

func (d *VideoDecoder) inHardware() bool { return len(d.hardware) > 0 }

// Name returns the name of the hardware decoder in use, or else the codec's.
func (d *VideoDecoder) Name() string {
	if d.inHardware() {
		return d.hardware[0]
	}
	return string(d.track.Codec)
}

// Send decodes one unit, whose tag comes back on its picture. If earlier
// pictures block the way because they were not received, they are dropped.
func (d *VideoDecoder) Send(data []byte, tag int64) error {
	if len(data) == 0 || len(data) > media.MaxFrameBytes {
		return ErrDamaged
	}
	if d.draining {
		d.Flush()
	}
	if d.engine == nil {
		if err := d.reopen(); err != nil {
			return err
		}
	}
	d.sent++
	d.barren++
	d.tags[d.sent%tagHistory] = tag
	result := d.submit(data)
	if d.inHardware() && d.barren > stallUnits && d.Free() > 0 {
		result = stuck
	}
	err := cmp.Or(d.handle(result), d.pending)
	d.pending = nil
	return err
}

func (d *VideoDecoder) submit(data []byte) status {
	result := d.engine.send(data, d.sent)
	for tries := 0; result == again && tries < tagHistory; tries++ {
		switch _, received := d.engine.receive(); received {
		case done:
			d.dropped++
			d.barren = 0
		case stuck, tooLarge:
			return received
		}
		result = d.engine.send(data, d.sent)
	}
	return result
}

// handle recovers from a failed call and returns the error that reports it.
func (d *VideoDecoder) handle(result status) error {
	switch result {
	case done:
		return nil
	case tooLarge:
		return cmp.Or(d.reopen(), ErrPictureSize) // which frees what was sized for it
	case stuck:
		if d.pictures < provenPictures {
			d.hardware = d.hardware[1:]
		}
		return cmp.Or(d.reopen(), ErrRestarted)
	}
	return ErrDamaged
}

// Receive returns the next picture in display order, if one is ready and a slot is free.
func (d *VideoDecoder) Receive() (*Frame, bool) {
	for tries := 0; d.engine != nil && d.Free() > 0 && tries < tagHistory; tries++ {
		decoded, result := d.engine.receive()
		if result == again || result == ended {
			break
		}
		if result == done {
			d.barren = 0
			d.pictures++
			number := int64(decoded.pts)
			if number <= 0 || number > d.sent {
				number = d.sent
			}
			if result = d.finisher.finish(decoded); result == done {
				frame := d.slots.fill(decoded)
				frame.Tag = d.tags[number%tagHistory]
				return frame, true
			}
		}
		// A damaged picture is old news by the next Send, and a restart is not.
		if err := d.handle(result); result != rejected {
			d.pending = err
		}
	}
	return nil, false
}

// Free counts the slots that hold no frame. Any goroutine may call it.
func (d *VideoDecoder) Free() int { return d.slots.free() }

// Dropped counts the pictures that Send had to drop.
func (d *VideoDecoder) Dropped() uint64 { return d.dropped }

// Drain ends the stream, so that Receive gives the pictures that were held back
// for reordering. A later Send starts afresh.
func (d *VideoDecoder) Drain() {
	if d.engine != nil && !d.draining {
		d.submit(nil)
		d.draining = true
	}
}

// Flush forgets every picture that has not been received.
func (d *VideoDecoder) Flush() {
	d.finisher.forget()
	if d.inHardware() || d.engine == nil {
		d.pending = d.reopen()
		return
	}
	d.engine.flush()
	d.draining = false
}

// Close frees the decoder. Frames stay valid until they are released.
func (d *VideoDecoder) Close() {
	if d.engine != nil {
		d.engine.close()
	}
	if d.finisher != nil {
		d.finisher.close()
	}
	if d.slots != nil {
		d.slots.close()
	}
	d.engine, d.finisher = nil, nil
}
