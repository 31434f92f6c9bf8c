package selftest

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

//go:generate ffmpeg -v error -y -f lavfi -i testsrc2=s=1280x720:r=30,noise=alls=12:allf=t -frames:v 12 -c:v libx264 -profile:v high -b:v 3M -maxrate 3M -bufsize 1M -x264-params aud=1 -bsf:v filter_units=remove_types=6 -f h264 clip.h264

// clip is one group of pictures, each of which starts with a delimiter.
//
//go:embed clip.h264
var clip []byte

const (
	clipRate  = 30
	delimiter = "\x00\x00\x00\x01\x09"
	// enoughHeadroom leaves time for keyframes, drawing and sound.
	enoughHeadroom = 1.5
)

func (t tester) decode() checklist.Finding {
	decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Kind: media.Video, Codec: media.H264},
		ffmpeg.VideoOptions{Hardware: t.board.Decoders, Slots: 4, Threads: min(runtime.NumCPU(), 4)})
	if err != nil {
		return fail.Because("%v", err)
	}
	defer decoder.Close()
	var sent, whole int
	receive := func() {
		for frame, ok := decoder.Receive(); ok; frame, ok = decoder.Receive() {
			if !frame.Corrupt && frame.Picture.Height == 720 {
				whole++
			}
			frame.Release()
		}
	}
	began := time.Now()
	for sent == 0 || time.Since(began) < 2*time.Second {
		for _, unit := range bytes.Split(clip, []byte(delimiter))[1:] {
			err = errors.Join(err, decoder.Send(append([]byte(delimiter), unit...), int64(sent)))
			sent++
			receive()
		}
	}
	decoder.Drain()
	receive()
	if err != nil || whole != sent {
		return fail.Because("%s gave %d whole pictures of %d (%v); try decoder = \"software\"", decoder.Name(), whole, sent, err)
	}
	headroom := float64(sent) / time.Since(began).Seconds() / clipRate
	figures := fmt.Sprintf("%s decodes 720p30 High profile at %.2f times real time", decoder.Name(), headroom)
	if headroom < enoughHeadroom {
		return t.timed(figures, "send this board a smaller picture")
	}
	return t.timed(figures, "")
}
