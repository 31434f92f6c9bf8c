package syncsim

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// deepestReordering is H.264's limit.
const deepestReordering = 16

// picture is a decoded one, which knows its place in the programme.
type picture struct {
	position time.Duration
	media    syncengine.MediaTime
	lent     bool
}

// Release frees the picture's slot.
func (p *picture) Release() { p.lent = false }

// decoder models the video decoder and its thread. Like libavcodec's, it holds
// back more pictures once it has seen some come out of order.
type decoder struct {
	slots  [session.FrameSlots]picture
	pixels display.Picture
	depth  int
	held   []picture // in display order
	due    int       // how many of them are ready to come out
	last   time.Duration

	unit   session.AccessUnit
	data   []byte
	done   syncengine.Time // when unit is decoded; Never if none is being
	fresh  bool            // unit has given no frame yet
	hasNew bool            // the session may have a unit
}

func (d *decoder) start(depth int) {
	d.depth, d.done, d.data = depth, syncengine.Never, make([]byte, 0, 1<<10)
}

// feedDecoder passes on the pictures that are ready, and starts on the next unit if there is room for its frame.
func (w *world) feedDecoder() {
	d, decoding := &w.decoder, w.session.Decoding
	for d.done == syncengine.Never {
		d.hasNew = decoding.Queued.Take() || d.hasNew
		if d.due == 0 && !d.hasNew {
			return
		}
		free := slices.IndexFunc(d.slots[:], func(p picture) bool { return !p.lent })
		if free < 0 {
			return
		}
		if d.due > 0 {
			w.lend(&d.slots[free])
			continue
		}
		work, data := decoding.Next(w.at, &d.unit, d.data[:0])
		if d.hasNew = work == session.Decode; d.hasNew {
			d.data, d.done = data, w.at.Add(w.Screen.DecodeTime)
		}
	}
}

func (w *world) finishDecoding() {
	d := &w.decoder
	d.done = syncengine.Never
	position, ok := time.Duration(d.unit.Media), true
	if w.Recording == nil {
		position, ok = readPicture(d.data)
	}
	if !ok {
		w.session.Decoding.Failed(nil, false)
		return
	}
	reordered := !d.unit.AfterBreak && d.mayBeReordered()
	if reordered && position < d.last && d.last-position < time.Second {
		d.depth, d.last = min(d.depth+1, deepestReordering), 0
		return
	}
	at := len(d.held)
	for at > 0 && d.held[at-1].position > position && reordered {
		at--
	}
	d.held, d.fresh = slices.Insert(d.held, at, picture{position: position, media: d.unit.Media}), true
	if d.due = max(len(d.held)-d.depth, 0); d.unit.AfterBreak {
		d.due = max(d.due, at)
	}
}

// mayBeReordered keeps a wrong timestamp from passing for reordering.
func (d *decoder) mayBeReordered() bool {
	kind := bitstream.Inspect(d.unit.Track.Codec, d.data[:min(len(d.data), 1<<10)]).Type
	return !d.unit.Key && kind != bitstream.I && kind != bitstream.P
}

func (w *world) lend(slot *picture) {
	d := &w.decoder
	*slot = d.held[0]
	d.held, d.due, d.last, slot.lent = slices.Delete(d.held, 0, 1), d.due-1, slot.position, true
	after := &d.unit
	if !d.fresh {
		after = nil
	}
	frame := session.Frame{Picture: &d.pixels, Buffer: slot, Decoder: "model", Media: slot.media, Generation: d.unit.Generation}
	w.session.Decoding.Decoded(w.at, frame, after, w.Screen.DecodeTime)
	if d.fresh = false; !w.screen.taken {
		w.screen.wakes = w.at
	}
}
