// Package depacketize turns RTP payloads into pictures and stretches of sound.
//
// Each payload format has a file with the same three parts: a function that
// reads its SDP parameters, one that unpacks a payload and, for video, one that
// inspects a payload. What they share, such as markers, loss and timestamps, is
// in video.go and audio.go.
//
// The formats are written by hand because those of gortsplib allocate for each
// frame and keep hold of earlier payloads, which we recycle.
package depacketize

import (
	"errors"
	"fmt"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/mpegts"
)

// Depacketizer unpacks one track. It is not safe for concurrent use, and
// allocates only when the stream changes its format.
//
// A picture is Damaged if part of it is missing. It is AfterLoss if a picture
// that others refer to may be missing before it; a loss that is known to have
// taken only disposable pictures does not count. A key picture carries its
// parameter sets, wherever they came from. Sound is never Damaged: a frame is
// whole or absent.
type Depacketizer interface {
	// Push takes the next packet in sequence, and gives sink the units that it completes.
	Push(*media.Packet, media.UnitSink)
	// Flush gives sink what is held back, at the end or in a long silence.
	Flush(media.UnitSink)
	// Malformed counts the payloads and frames dropped as broken or too large.
	Malformed() uint64
}

// Multiplex is the Depacketizer of a track of kind media.Multiplex.
type Multiplex interface {
	Depacketizer
	// Tracks lists the chosen programme's tracks, with Skipped set on all that
	// are not played. It is empty until a programme map has come.
	Tracks() []*media.Track
	// Problem says why the stream cannot play as chosen, once it has shown that:
	// it is scrambled, say, or has no such programme. It may allocate.
	Problem() error
}

// Options chooses among the contents of an MPEG transport stream.
type Options = mpegts.Choice

// New returns a depacketizer for a track that Resolve has filled in.
func New(track *media.Track, options Options) (Depacketizer, error) {
	if track.Skipped != "" {
		return nil, errors.New(track.Skipped)
	}
	f, ok := formatOf(track)
	if !ok || track.Codec == "" || track.ClockRate <= 0 {
		return nil, fmt.Errorf("the %q track is not resolved", track.Encoding)
	}
	return f.open(track, options), nil
}

// Hint is what one packet tells of its picture.
type Hint = bitstream.Picture

// Inspect reads the headers of one payload. It keeps no state and allocates
// nothing. For sound and MPEG-TS it knows nothing.
func Inspect(codec media.Codec, payload []byte) Hint {
	switch codec {
	case media.H264:
		return inspectH264(payload)
	case media.H265:
		return inspectH265(payload)
	case media.MPEGVideo:
		return inspectMPEGVideo(payload)
	case media.MPEG4:
		return inspectMPEG4(payload)
	case media.H263:
		return inspectH263(payload)
	case media.H261:
		return inspectH261(payload)
	case media.MJPEG:
		return inspectJPEG(payload)
	case media.VP8:
		return inspectVP8(payload)
	}
	return Hint{}
}
