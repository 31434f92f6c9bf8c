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
	// tagHistory is more than any decoder holds back.
	tagHistory = 256
)

// VideoOptions sets up a VideoDecoder. The zero value decodes in software, in the caller's thread.
type VideoOptions struct {
	// Hardware names libavcodec decoders to try first, such as h264_v4l2m2m, or drm
	// for the hwaccel. Those that are missing or are for another codec are passed over.
	Hardware []string
	// Slots is how many frames the caller may hold at once. Only those in use cost memory.
	Slots int
	// Threads decodes that many pictures at once. Each past the first delays the output by a picture.
	Threads int
}

// VideoDecoder decodes one track, for one goroutine. After each Send, call
// Receive until it has no more, and again from time to time while it is Busy.
type VideoDecoder struct {
	engines  engineChooser
	engine   videoEngine // nil if it could not be reopened
	finisher *finisher
	slots    *slots

	// Engines see only a unit's number, as hardware does not carry any 64 bits intact.
	tags           [tagHistory]int64
	sent, received int64 // the numbers of the latest

	unitsSinceLastFrame int
	dropped             uint64
	draining            bool
	pending             error // what Receive found, for the next Send to return
}

// NewVideoDecoder opens the first of the hardware decoders that works, or else the software one.
func NewVideoDecoder(track *media.Track, options VideoOptions) (*VideoDecoder, error) {
	return newVideoDecoder(track, options, openVideoEngine, stallTime)
}

func newVideoDecoder(track *media.Track, options VideoOptions, open engineOpener, patience time.Duration) (*VideoDecoder, error) {
	d := &VideoDecoder{engines: engineChooser{names: options.Hardware, open: open, patience: patience}}
	err := load()
	if err == nil {
		d.slots, err = newSlots(cmp.Or(max(options.Slots, 0), defaultSlots), len(options.Hardware) > 0)
	}
	if err == nil {
		err = d.Restart(track, options.Threads)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// Restart starts afresh on a track. Unlike a new decoder, it knows which frames are still held.
func (d *VideoDecoder) Restart(track *media.Track, threads int) error {
	finisher, err := newFinisher(track.Codec)
	if err != nil {
		return err
	}
	if d.finisher != nil {
		d.finisher.close()
	}
	d.finisher, finisher.orientation = finisher, track.Orientation
	d.engines.aim(track, threads)
	return d.reopen()
}

func (d *VideoDecoder) reopen() (err error) {
	if d.finisher.forget(); d.engine != nil {
		d.engine.close()
	}
	d.unitsSinceLastFrame, d.received, d.draining = 0, d.sent, false
	d.engine, err = d.engines.next(d.sent, d.slots.holdHardware())
	return err
}

// Name returns the name of the hardware decoder in use, or else the codec's and what became of the hardware.
func (d *VideoDecoder) Name() string { return d.engines.name }

// InHardware says that the CPU is not decoding.
func (d *VideoDecoder) InHardware() bool { return d.engines.hardware != "" }

// Asynchronous says that pictures become ready between calls.
func (d *VideoDecoder) Asynchronous() bool { return d.InHardware() && d.engines.hardware != drmHWAccel }

// Busy says that an asynchronous decoder has yet to give the picture of the latest unit.
func (d *VideoDecoder) Busy() bool { return d.Asynchronous() && d.received != d.sent }

// HardwareReady says that hardware could take over from software. Ask before a
// keyframe; it does so after a Drain.
func (d *VideoDecoder) HardwareReady() bool {
	return !d.InHardware() && d.engines.prepare(d.sent, d.slots.holdHardware())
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
	d.unitsSinceLastFrame++
	d.tags[d.sent%tagHistory] = tag
	result := d.submit(data)
	if result == unsupported { // software can start on this very unit
		if d.engines.failed(d.sent, "does not take this stream"); d.reopen() != nil {
			return ErrDamaged
		}
		result = d.submit(data)
	}
	if d.InHardware() && d.unitsSinceLastFrame > stallUnits && d.Free() > 0 {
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
			d.unitsSinceLastFrame = 0
		case stuck, tooLarge, unsupported:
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
	case stuck, unsupported:
		d.engines.failed(d.sent, "stalled")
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
			d.unitsSinceLastFrame = 0
			d.engines.pictures++
			number := int64(decoded.pts)
			if number <= 0 || number > d.sent {
				number = d.sent
			}
			if d.received = number; isDMABuf(decoded) {
				result = d.finisher.finishDMABuf(decoded)
			} else {
				result = d.finisher.finish(decoded)
			}
			if result == done {
				frame := d.slots.fill(decoded, d.InHardware())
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
	if d.finisher.forget(); d.engine == nil || d.engines.standby != nil || !d.engine.flush() {
		d.pending = d.reopen()
	}
	d.unitsSinceLastFrame, d.received, d.draining = 0, d.sent, false
}

// Close frees the decoder. Frames stay valid until they are released.
func (d *VideoDecoder) Close() {
	if d.engine != nil {
		d.engine.close()
	}
	d.engines.dropStandby()
	if d.finisher != nil {
		d.finisher.close()
	}
	if d.slots != nil {
		d.slots.close()
	}
	d.engine, d.finisher = nil, nil
}
