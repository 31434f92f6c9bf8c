package ffmpeg

/*
#include "demux.h"

IMPORT(int, av_seek_frame, AVFormatContext *, int, int64_t, int)
*/
import "C"

import (
	"errors"
	"io"
	"time"
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// ErrUnreadable says that a stream's bytes arrived, and made no sense.
var ErrUnreadable = errors.New("not sound or pictures in a format that FFmpeg reads")

// Packet is a coded picture, or a stretch of decoded sound. Its data is lent until the next call.
type Packet struct {
	FilePacket
	Track *media.Track
	// Cut marks a picture that an edit list leaves out, though others may refer to it.
	Cut bool
}

// Reader reads a picture track and a sound track together, for one goroutine.
//
// It decodes the sound itself, since only the decoder knows exactly how many
// samples a packet holds, and how many of them are the encoder's padding.
type Reader struct {
	*input
	// Tracks has one for each stream. Those that have no decoder are skipped.
	Tracks  []*media.Track
	picture *media.Track
	sound   *soundReader
	end     error // of the demuxer
}

func newReader(in *input, url string) (*Reader, error) {
	if err := in.explain(C.demuxer_open(in.c, in.cString(url))); err != nil {
		if in.source != nil && in.source.err == nil && in.ctx.Err() == nil {
			err = ErrUnreadable
		}
		in.close()
		return nil, err
	}
	r := &Reader{input: in}
	for _, stream := range unsafe.Slice(in.c.file.streams, in.c.file.nb_streams) {
		r.Tracks = append(r.Tracks, readableTrack(stream))
	}
	return r, nil
}

// Spliceable says that the container's times may jump, as where recordings were joined.
func (r *Reader) Spliceable() bool { return r.c.file.iformat.flags&C.AVFMT_TS_DISCONT != 0 }

// DeclaredLength returns the length that the container states or suggests, or zero.
func (r *Reader) DeclaredLength() time.Duration {
	return time.Duration(max(r.c.file.duration, 0)) * time.Microsecond
}

// Programme is one of those in an MPEG transport stream.
type Programme struct {
	Number int
	Tracks []*media.Track
}

// Programmes lists them. Other containers have none.
func (r *Reader) Programmes() (list []Programme) {
	for _, p := range unsafe.Slice(r.c.file.programs, r.c.file.nb_programs) {
		programme := Programme{Number: int(p.program_num)}
		for _, index := range unsafe.Slice(p.stream_index, p.nb_stream_indexes) {
			programme.Tracks = append(programme.Tracks, r.Tracks[index])
		}
		list = append(list, programme)
	}
	return list
}

// Select chooses the tracks to read, once. Either index may be -1. A track that
// turns out not to be readable becomes skipped.
func (r *Reader) Select(picture, sound int) {
	if sound >= 0 {
		var err error
		if r.sound, err = newSoundReader(r.c.file, sound, r.Tracks[sound]); err != nil {
			r.Tracks[sound].Skipped, sound = err.Error(), -1
		}
	}
	if err := demuxError(C.demuxer_select(r.c, C.int(picture), C.int(sound))); err != nil {
		r.Tracks[picture].Skipped = "its " + string(r.Tracks[picture].Codec) + " header cannot be read: " + err.Error()
		r.c.stream = nil
	} else if picture >= 0 {
		r.picture = r.Tracks[picture]
		describePicture(r.picture, r.c)
	}
}

// Read fills in the next packet, in the container's order, or returns io.EOF.
func (r *Reader) Read(packet *Packet) error {
	for r.sound == nil || !r.sound.next(packet) {
		if r.end != nil {
			return r.end
		}
		p := r.c.packet
		if r.end = r.explain(C.demuxer_read(r.c)); r.end != nil {
			if r.sound != nil && errors.Is(r.end, io.EOF) {
				r.sound.feed(nil)
			}
		} else if r.c.stream == nil || p.stream_index != r.c.stream.index {
			r.sound.feed(p)
		} else {
			base, data := r.c.stream.time_base, unsafe.Slice((*byte)(p.data), p.size)
			*packet = Packet{
				FilePacket: FilePacket{data, durationOf(p.pts, base), durationOf(p.dts, base), durationOf(p.duration, base), p.flags&C.AV_PKT_FLAG_KEY != 0},
				Track:      r.picture, Cut: p.flags&C.AV_PKT_FLAG_DISCARD != 0,
			}
			return nil
		}
	}
	return nil
}

// SkipTo goes to a keyframe at or before one of the container's times, and says whether it could.
func (r *Reader) SkipTo(at time.Duration) bool {
	if r.c.file.pb == nil || r.c.file.pb.seekable == 0 || C.av_seek_frame(r.c.file, -1, C.int64_t(at/time.Microsecond), C.AVSEEK_FLAG_BACKWARD) < 0 {
		return false
	}
	if r.end = nil; r.sound != nil {
		r.sound.flush()
	}
	return true
}

// Close releases the input.
func (r *Reader) Close() {
	if r.sound != nil {
		r.sound.close()
	}
	r.close()
}
