package paced

import (
	"bytes"
	"errors"
	"io"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

const (
	// Forever is the length of a still.
	Forever = time.Duration(math.MaxInt64 / 4)
	// stillInterval is how often a still is presented again, so that it counts as playing.
	stillInterval = time.Second
	unitFrames    = 4096 // the most sample frames in a unit
	// longestFill is the longest gap in the sound that is filled with silence.
	longestFill = time.Second
)

// Span is the place of a clip on a timeline.
type Span struct {
	Start time.Duration // of the clip's origin
	// Skip is how much of the clip is left out; what remains keeps its place.
	Skip time.Duration
	// Length cuts the clip, or lengthens it with silence. Zero leaves it as it is.
	Length time.Duration
}

// copier is one pass over a clip. Its times count from the clip's origin.
type copier struct {
	Span
	put func(Unit) error

	sound                             *media.Track // of the latest
	soundEnd, lastPicture, pictureEnd time.Duration
	soundOver, pictureOver            bool
	topLayer                          uint8
	leadIn                            []Unit // the pictures since the last keyframe before Skip
	leadInBytes                       int
}

// CopyTo puts the clip on a timeline, once, and returns its length.
func (c *Clip) CopyTo(put func(Unit) error, span Span) (time.Duration, error) {
	if c.still != nil {
		return c.repeatStill(put, span)
	}
	c.skipTowards(span.Skip)
	w := &copier{Span: span, put: put, lastPicture: never, soundOver: c.soundTrack == nil, pictureOver: c.pictureTrack == nil}
	var p ffmpeg.Packet
	for !w.soundOver || !w.pictureOver {
		err := c.next(&p)
		switch {
		case errors.Is(err, io.EOF):
			return w.finish()
		case err != nil:
		case w.Length > 0 && p.DTS > w.Length+mostSkew:
			return w.finish()
		case isSound(p):
			err = w.copySound(&p)
		case !w.pictureOver:
			err = w.copyPicture(&p)
		}
		if err != nil {
			return w.ownLength(), err
		}
	}
	return w.finish()
}

// Measure returns the clip's length, in place of CopyTo. It reads only the end, where the container allows.
func (c *Clip) Measure() (time.Duration, error) {
	if c.still != nil {
		return 0, nil
	}
	declared := c.reader.DeclaredLength()
	length, err := c.CopyTo(func(Unit) error { return nil }, Span{Skip: max(declared-time.Second, 0)})
	if length == 0 { // it ends before the place that was sought
		length = declared
	}
	return length, err
}

func (c *Clip) repeatStill(put func(Unit) error, span Span) (length time.Duration, err error) {
	if length = span.Length; length == 0 {
		length = Forever
	}
	u := *c.still
	for at := span.Skip; at < length && err == nil; at += stillInterval {
		u.PTS, u.DTS, u.End = span.Start+at, span.Start+at, span.Start+min(at+stillInterval, length)
		err = put(u)
	}
	return length, err
}

// ownLength prefers the sound's end, so that the next clip's follows with no gap.
func (w *copier) ownLength() time.Duration {
	if w.sound != nil && w.soundEnd > w.lastPicture {
		return w.soundEnd.Round(time.Microsecond)
	}
	return w.pictureEnd.Round(time.Microsecond)
}

func (w *copier) finish() (time.Duration, error) {
	length := w.ownLength()
	fills := length-w.soundEnd <= longestFill
	if w.Length > 0 {
		length = w.Length
	}
	err := w.flushLeadIn(length > w.Skip)
	if err == nil && w.sound != nil && fills {
		err = w.fillSound(length)
	}
	return length, err
}

func (w *copier) copySound(p *ffmpeg.Packet) error {
	w.sound = p.Track
	if p.PTS-w.soundEnd <= longestFill {
		if err := w.fillSound(p.PTS); err != nil {
			return err
		}
	}
	return w.putSound(p.PTS, p.Data)
}

var silence [unitFrames * 4 * 2]byte

func (w *copier) fillSound(until time.Duration) (err error) {
	if w.Length > 0 {
		until = min(until, w.Length)
	}
	if until-w.soundEnd <= rounding {
		return nil
	}
	size := 4 * w.sound.Channels
	for left := w.frames(until - w.soundEnd); left > 0 && err == nil; left -= len(silence) / size {
		err = w.putSound(w.soundEnd, silence[:min(left, len(silence)/size)*size])
	}
	return err
}

func (w *copier) frames(d time.Duration) int {
	return int(math.Round(d.Seconds() * float64(w.sound.SampleRate)))
}

func (w *copier) lengthOf(frames int) time.Duration {
	return time.Duration(math.Round(float64(frames) / float64(w.sound.SampleRate) * float64(time.Second)))
}

// putSound leaves out the samples that lie outside the span, or overlap those before.
func (w *copier) putSound(at time.Duration, data []byte) error {
	size := 4 * w.sound.Channels
	first, count := 0, len(data)/size
	if from := max(w.Skip, w.soundEnd); from-at > rounding || at < w.Skip {
		first = w.frames(from - at)
	}
	w.soundEnd = max(w.soundEnd, at+w.lengthOf(count))
	if w.Length > 0 && w.soundEnd > w.Length+rounding {
		count, w.soundOver = w.frames(w.Length-at), true
	}
	for ; first < count; first += unitFrames {
		last := min(first+unitFrames, count)
		start := w.Start + at + w.lengthOf(first)
		if err := w.put(Unit{Track: w.sound, Data: data[first*size : last*size], PTS: start, DTS: start, End: w.Start + at + w.lengthOf(last), Key: true}); err != nil {
			return err
		}
	}
	return nil
}

func (w *copier) copyPicture(p *ffmpeg.Packet) error {
	if w.pictureOver = w.Length > 0 && p.PTS >= w.Length; w.pictureOver || p.Cut && p.PTS > 0 {
		return nil
	}
	w.lastPicture, w.pictureEnd = max(w.lastPicture, p.PTS), max(w.pictureEnd, p.PTS+p.Duration)
	u := Unit{Track: p.Track, Data: p.Data, PTS: w.Start + p.PTS, DTS: w.Start + p.DTS, End: w.Start + p.PTS + p.Duration, Key: p.Key}
	switch codec := p.Track.Codec; codec {
	case media.H264, media.H265, media.MPEGVideo, media.MPEG4:
		picture := bitstream.Inspect(codec, p.Data)
		w.topLayer = max(w.topLayer, picture.TemporalID)
		u.Disposable = picture.Disposable && picture.TemporalID == w.topLayer
	default:
	}
	if p.PTS+p.Duration > w.Skip {
		if err := w.flushLeadIn(true); err != nil {
			return err
		}
		w.leadInBytes = -1
		return w.put(u)
	}
	if w.Skip == 0 && w.Start > 0 {
		// What an edit list cuts must be decoded, but has no room before the clip.
		u.PTS = w.Start - time.Millisecond + p.PTS/10000
	}
	switch {
	case u.Disposable:
	case w.leadInBytes < 0:
		return w.put(u)
	default:
		w.holdLeadIn(u)
	}
	return nil
}

func (w *copier) holdLeadIn(u Unit) {
	if u.Key {
		w.leadIn, w.leadInBytes = nil, 0
	}
	if w.leadInBytes += len(u.Data); w.leadInBytes < mostHeld {
		u.Data = bytes.Clone(u.Data)
		w.leadIn = append(w.leadIn, u)
	}
}

func (w *copier) flushLeadIn(wanted bool) (err error) {
	for i := 0; wanted && err == nil && i < len(w.leadIn); i++ {
		err = w.put(w.leadIn[i])
	}
	w.leadIn = nil
	return err
}
