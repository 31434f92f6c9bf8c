package selftest

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

//go:generate ffmpeg -v error -y -f lavfi -i testsrc2=s=1280x720:r=30,noise=alls=12:allf=t -frames:v 12 -c:v libx264 -profile:v high -b:v 3M -maxrate 3M -bufsize 1M -x264-params aud=1 -bsf:v filter_units=remove_types=6 -f h264 clip.h264
//go:generate ffmpeg -v error -y -f lavfi -i testsrc2=s=1280x720:r=30 -frames:v 12 -c:v libx265 -b:v 600k -x265-params aud=1:info=0:log-level=none -f hevc clip.h265

var (
	//go:embed clip.h264
	h264Clip []byte
	//go:embed clip.h265
	h265Clip []byte

	clips = []clip{
		{"H.264", media.H264, h264Clip, "\x00\x00\x00\x01\x09"},
		{"H.265", media.H265, h265Clip, "\x00\x00\x00\x01\x46\x01"},
	}
)

const (
	clipRate = 30
	// enoughHeadroom leaves time for keyframes, drawing and sound.
	enoughHeadroom = 1.5
)

// clip is one group of 720p pictures, each of which starts with a delimiter.
type clip struct {
	title     string
	codec     media.Codec
	data      []byte
	delimiter string
}

// decode lends each picture to use, and repeats the clip for a while. It fails unless all are whole.
func (c clip) decode(decoder *ffmpeg.VideoDecoder, repeatFor time.Duration, use func(*display.Picture)) (err error) {
	var sent, whole int
	receive := func() {
		for frame, ok := decoder.Receive(); ok; frame, ok = decoder.Receive() {
			if !frame.Corrupt && frame.Picture.Height == 720 {
				whole++
				use(&frame.Picture)
			}
			frame.Release()
		}
	}
	for began := time.Now(); sent == 0 || time.Since(began) < repeatFor; {
		for _, unit := range bytes.Split(c.data, []byte(c.delimiter))[1:] {
			err = cmp.Or(err, decoder.Send(append([]byte(c.delimiter), unit...), int64(sent)))
			sent++
			receive()
		}
	}
	decoder.Drain()
	receive()
	if err != nil || whole != sent {
		return fmt.Errorf("%s gave %d whole pictures of %d (%w); try decoder = \"software\"", decoder.Name(), whole, sent, cmp.Or(err, ffmpeg.ErrDamaged))
	}
	return nil
}

// decode times each codec. Only H.264 must be fast, as a small board may never be sent H.265.
func (t tester) decode() checklist.Finding {
	var figures []string
	var shortfall string
	for _, c := range clips {
		decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Kind: media.Video, Codec: c.codec},
			ffmpeg.VideoOptions{Hardware: t.board.Decoders, Slots: 4, Threads: min(runtime.NumCPU(), 4)})
		if err != nil {
			return fail.Because("%v", err)
		}
		pictures, began := 0, time.Now()
		err = c.decode(decoder, time.Second, func(*display.Picture) { pictures++ })
		headroom := float64(pictures) / time.Since(began).Seconds() / clipRate
		if decoder.Close(); err != nil {
			return fail.Because("%v", err)
		}
		figures = append(figures, fmt.Sprintf("%s decodes 720p30 %s at %.2f times real time", decoder.Name(), c.title, headroom))
		if headroom < enoughHeadroom && c.codec == media.H264 {
			shortfall = "send this board a smaller picture"
		}
	}
	return t.timed(strings.Join(figures, "; "), shortfall)
}
