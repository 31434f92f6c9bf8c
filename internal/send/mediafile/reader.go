package mediafile

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/programme"
)

const (
	// usualInterval stands in for a duration that the file does not give.
	usualInterval = 40 * time.Millisecond
	// A step in DTS beyond these is a splice, as where recordings were joined, and is closed up.
	longestStepBack, longestStep = 500 * time.Millisecond, 60 * time.Second
)

// reader turns one stream's packets into units on the programme's timeline.
type reader struct {
	demuxer Stream
	track   *media.Track
	sound   *sound // nil for pictures
	packet  ffmpeg.FilePacket
	unit    programme.Unit // the next one, unless ended
	ended   bool

	start time.Duration // the first packet's PTS in the file
	// offset turns the file's times into the programme's. It is lapOffset plus the splices.
	offset, lapOffset time.Duration
	first, end        time.Duration // of what this lap has presented
	topLayer          uint8
}

// openReader completes the track and reads up to its first packet. Its error says why the track is skipped.
func openReader(open StreamOpener, index int, track *media.Track) (*reader, error) {
	if track.Kind == media.Other {
		return nil, fmt.Errorf("%s is neither sound nor moving picture", track.Codec)
	}
	demuxer, err := open(index, track)
	if errors.Is(err, io.EOF) {
		return nil, errors.New("it is empty")
	} else if err != nil {
		return nil, err
	}
	r := &reader{demuxer: demuxer, track: track, unit: programme.Unit{Track: index}}
	track.Config = demuxer.Config()
	if err = r.readFirst(); err != nil {
		demuxer.Close()
		return nil, err
	}
	if r.start = r.packet.PTS; track.Kind == media.Audio {
		r.sound = newSound(track, r.packet.Data)
	}
	return r, nil
}

func (r *reader) readFirst() error {
	r.packet, r.ended = ffmpeg.FilePacket{}, false
	for first := true; first || r.track.Kind == media.Video && !r.packet.Key; first = false {
		if err := r.read(first); err != nil {
			return err
		} else if r.ended {
			return errors.New("it has no keyframe")
		}
	}
	return nil
}

// read takes the next packet, fills in the times that it lacks, and closes up a splice.
func (r *reader) read(first bool) error {
	last, p := r.packet, &r.packet
	if err := r.demuxer.Read(p); errors.Is(err, io.EOF) {
		r.ended = true
		return nil
	} else if err != nil {
		return err
	}
	expected := last.DTS + last.Duration
	switch {
	case p.DTS == ffmpeg.NoTime && p.PTS == ffmpeg.NoTime:
		p.DTS = expected
	case p.DTS == ffmpeg.NoTime && first:
		p.DTS = p.PTS
	case p.DTS == ffmpeg.NoTime:
		p.DTS = min(last.DTS, p.PTS)
	}
	if p.PTS == ffmpeg.NoTime {
		p.PTS = p.DTS
	}
	step := p.DTS - last.DTS
	if !first && (step < -longestStepBack || step > longestStep) {
		r.offset += expected - p.DTS
		step = last.Duration
	}
	if p.Duration <= 0 {
		if p.Duration = step; first || step <= 0 {
			p.Duration = usualInterval
		}
	}
	return nil
}

func (r *reader) rewind() error {
	if err := r.demuxer.Rewind(); err != nil {
		return err
	}
	return r.readFirst()
}

// beginLap makes a unit of the first packet, which has been read.
func (r *reader) beginLap(offset time.Duration) error {
	r.offset, r.lapOffset = offset, offset
	r.first, r.end = r.packet.PTS+offset, r.packet.PTS+offset
	if r.sound != nil {
		r.sound.joining = true
		return r.advanceSound()
	}
	r.takePicture()
	return nil
}

func (r *reader) length() time.Duration { return r.end - r.first }

func (r *reader) advance() error {
	if r.sound != nil {
		return r.advanceSound()
	}
	err := r.read(false)
	if err == nil && !r.ended {
		r.takePicture()
	}
	return err
}

func (r *reader) takePicture() {
	p, u := &r.packet, &r.unit
	u.Data, u.PTS, u.DTS, u.Key, u.Disposable = p.Data, p.PTS+r.offset, p.DTS+r.offset, p.Key, false
	if codec := r.track.Codec; codec != media.VP8 && codec != media.H263 {
		picture := bitstream.Inspect(codec, p.Data)
		r.topLayer = max(r.topLayer, picture.TemporalID)
		u.Disposable = picture.Disposable && picture.TemporalID == r.topLayer
	}
	r.first, r.end = min(r.first, u.PTS), max(r.end, u.PTS+p.Duration)
}
