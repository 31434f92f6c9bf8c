// Package mediafile reads an MP4, MKV, MPEG-TS or other media file as a
// programme, with no re-encoding, and can loop it without a gap or a jump.
package mediafile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packetize"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/syncengine"
)

// fitted is how much longer or shorter than the picture the sound may be and
// still be cut or padded to it in a loop.
const fitted = 250 * time.Millisecond

type file struct {
	path    string
	loop    bool
	tracks  []*media.Track
	readers []*reader
	lent    *reader // whose unit the caller holds
	period  time.Duration
}

// Open returns a file's programme, which starts at its first keyframe. Tracks
// that cannot be sent are listed with the reason; it fails if all are so.
func Open(path string, loop bool) (programme.Programme, error) {
	return OpenWith(path, loop, func(index int, track *media.Track) (Stream, error) {
		if err := packetize.Supports(track); err != nil {
			return nil, err
		}
		return ffmpeg.OpenDemuxer(path, index)
	})
}

// Stream yields one track's packets, as an ffmpeg.Demuxer does.
type Stream interface {
	Config() []byte
	Read(*ffmpeg.FilePacket) error
	Rewind() error
	Close()
}

// StreamOpener opens the stream of a sound or picture track, and may change the
// track to suit. Its error skips the track.
type StreamOpener func(index int, track *media.Track) (Stream, error)

// OpenWith is Open with the packets of each track taken from a stream of the caller's.
func OpenWith(path string, loop bool, open StreamOpener) (programme.Programme, error) {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s does not exist; check its name", path)
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a plain file; name an MP4, MKV or MPEG-TS file", path)
	}
	tracks, err := ffmpeg.FileTracks(path)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be read as a media file (%w); name a whole MP4, MKV or MPEG-TS file", path, err)
	}
	f := &file{path: path, loop: loop}
	if err := f.openTracks(tracks[:min(len(tracks), media.MaxTracks)], open); err != nil {
		_ = f.Close() // it cannot fail
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *file) openTracks(tracks []media.Track, open StreamOpener) error {
	for i := range tracks {
		track := &tracks[i]
		f.tracks = append(f.tracks, track)
		if r, err := openReader(open, i, track); err != nil {
			track.Skipped = err.Error()
		} else {
			f.readers = append(f.readers, r)
		}
	}
	if len(f.tracks) == 0 {
		return errors.New("it has neither sound nor picture; name another file")
	} else if len(f.readers) == 0 {
		return sdp.Playable(f.tracks)
	}
	origin := f.readers[0].start
	for _, r := range f.readers {
		origin = min(origin, r.start)
	}
	for _, r := range f.readers {
		if err := r.beginLap(-origin); err != nil {
			return err
		}
	}
	return nil
}

func (f *file) Tracks() []*media.Track { return f.tracks }

func (f *file) Next(_ syncengine.Time, _ time.Duration, unit *programme.Unit) error {
	if f.lent != nil {
		if err := f.lent.advance(); err != nil {
			return fmt.Errorf("cannot read %s: %w", f.path, err)
		}
	}
	if f.lent = f.earliest(); f.lent == nil && f.loop {
		if err := f.rewind(); err != nil {
			return fmt.Errorf("cannot read %s again: %w", f.path, err)
		}
		f.lent = f.earliest()
	}
	if f.lent == nil {
		return io.EOF
	}
	*unit = f.lent.unit
	return nil
}

// earliest returns the reader whose unit is to be decoded first, or nil if all have ended.
func (f *file) earliest() (first *reader) {
	for _, r := range f.readers {
		if !r.ended && (first == nil || r.unit.DTS < first.unit.DTS) {
			first = r
		}
	}
	return first
}

func (f *file) rewind() error {
	if f.period == 0 {
		f.period = f.measurePeriod()
	}
	for _, r := range f.readers {
		if err := r.rewind(); err != nil {
			return err
		}
		if err := r.beginLap(r.lapOffset + f.period); err != nil {
			return err
		}
	}
	return nil
}

// measurePeriod prefers the picture's length, which keeps its cadence. Coded
// sound is seldom just as long, but can lose or repeat a frame at the join.
func (f *file) measurePeriod() time.Duration {
	var picture, sound time.Duration
	for _, r := range f.readers {
		if r.sound != nil {
			sound = max(sound, r.length())
		} else {
			picture = max(picture, r.length())
		}
	}
	if picture == 0 || sound > picture+fitted {
		return max(sound, time.Millisecond)
	}
	return picture
}

func (f *file) Close() error {
	for _, r := range f.readers {
		r.demuxer.Close()
	}
	return nil
}
