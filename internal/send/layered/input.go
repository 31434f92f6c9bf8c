package layered

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/mpeg2"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packetize"
	"github.com/playoutd/playoutd/internal/send/mediafile"
)

// rateFactors are x264's constant rate factors for the five fidelities. A step
// of three changes the size by about 1.4, a gap that the I+P levels fill.
var rateFactors = [Fidelities]int{37, 31, 27, 24, 21}

// longestGroup keeps the I pictures, which are all that the lowest levels show, under half a second apart.
const longestGroup = 490 * time.Millisecond

var errUnused = errors.New("only the first picture and sound tracks are layered")

// input is a file's first picture and sound tracks, re-encoded where they must be.
type input struct {
	programme.Programme
	path         string
	size         int64
	video, audio *inputStream
	recoder      *ffmpeg.VideoRecoder // nil for MPEG-2
}

// inputStream is one track as mediafile reads it.
type inputStream struct {
	*ffmpeg.Demuxer
	track   *media.Track
	index   int
	config  []byte
	packets interface {
		Read(*ffmpeg.FilePacket) error
		Close()
	} // the recoder, if any
	reached time.Duration // in the file's time
}

func (s *inputStream) Config() []byte { return s.config }

func (s *inputStream) Read(packet *ffmpeg.FilePacket) (err error) {
	if s.packets != nil {
		err = s.packets.Read(packet)
	} else {
		err = s.Demuxer.Read(packet)
	}
	if err == nil {
		s.reached = max(s.reached, packet.PTS, packet.DTS, max(packet.PTS, 0)+max(packet.Duration, 0))
	}
	return err
}

func (s *inputStream) Close() {
	if s.packets != nil {
		s.packets.Close()
	}
	s.Demuxer.Close()
}

func openInput(path string) (*input, error) {
	in := &input{path: path}
	var err error
	in.Programme, err = mediafile.OpenWith(path, false, in.openStream)
	for _, s := range []*inputStream{in.video, in.audio} {
		if s != nil && s.track.Skipped != "" {
			if err == nil {
				in.Close()
			}
			return nil, fmt.Errorf("cannot read the %s in %s: %s; %s", s.track.Kind, path, s.track.Skipped, convertIt)
		}
	}
	if err != nil {
		return nil, err
	}
	if in.video == nil {
		in.Close()
		return nil, fmt.Errorf("%s has no moving picture, and sound is not layered; serve the file as it is", path)
	}
	if info, err := os.Stat(path); err == nil { // only the progress needs it
		in.size = info.Size()
	}
	return in, nil
}

func (in *input) openStream(index int, track *media.Track) (mediafile.Stream, error) {
	slot, setUp := &in.video, in.setUpVideo
	if track.Kind == media.Audio {
		slot, setUp = &in.audio, setUpAudio
	}
	if *slot != nil || track.Kind == media.Other {
		return nil, errUnused
	}
	demuxer, err := ffmpeg.OpenDemuxer(in.path, index)
	if errors.Is(err, io.EOF) {
		return nil, errors.New("it is empty")
	}
	s := &inputStream{Demuxer: demuxer, track: track, index: index}
	if *slot = s; err != nil {
		return nil, err
	}
	if err := setUp(s); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (in *input) setUpVideo(s *inputStream) (err error) {
	if s.track.Codec == media.MPEGVideo {
		if layerable, err := isMPEG2(s.Demuxer); layerable || err != nil {
			return err
		}
	}
	if in.recoder, err = ffmpeg.NewVideoRecoder(s.Demuxer, rateFactors[:], longestGroup); err == nil {
		s.packets, s.track.Codec = in.recoder, media.H264
	}
	return err
}

// isMPEG2 tells MPEG-2 from MPEG-1 by the first sequence header, and rewinds.
func isMPEG2(d *ffmpeg.Demuxer) (bool, error) {
	for {
		var packet ffmpeg.FilePacket
		if err := d.Read(&packet); errors.Is(err, io.EOF) {
			return false, errors.New("it has no sequence header")
		} else if err != nil {
			return false, err
		}
		if starts, second := mpeg2.Starts(packet.Data); starts {
			return second, d.Rewind()
		}
	}
}

func setUpAudio(s *inputStream) error {
	if packetize.Supports(s.track) == nil {
		s.config = s.Demuxer.Config()
		return nil
	}
	recoder, err := ffmpeg.NewAudioRecoder(s.Demuxer)
	if err != nil {
		return err
	}
	s.packets, s.config, s.track.Codec = recoder, recoder.Config(), media.AAC
	return packetize.Supports(s.track)
}

// checkLength finds a file that ends well before its header says.
func (in *input) checkLength() error {
	reached, declared := in.video.reached, in.video.DeclaredLength()
	if in.audio != nil {
		reached = max(reached, in.audio.reached)
	}
	if reached < declared-declared/20-time.Second/2 {
		return fmt.Errorf("it is cut short, at %.1f s of %.1f s; %s", reached.Seconds(), declared.Seconds(), convertIt)
	}
	return nil
}
