package ffmpeg

/*
#include "demux.h"
#include "finish.h"

IMPORT(AVRational, av_guess_frame_rate, AVFormatContext *, AVStream *, AVFrame *)
IMPORT(AVRational, av_guess_sample_aspect_ratio, AVFormatContext *, AVStream *, AVFrame *)
IMPORT(int, av_frame_get_buffer, AVFrame *, int)
IMPORT(void, av_frame_unref, AVFrame *)
IMPORT(void, av_frame_move_ref, AVFrame *, AVFrame *)

// Brings a frame to the encoder's size and format, and strips what would steer the encoder.
static int conform(scaling *s, AVFrame *frame, AVFrame *spare, const AVCodecContext *encoder) {
	spare->width = encoder->width;
	spare->height = encoder->height;
	spare->format = encoder->pix_fmt;
	spare->sample_aspect_ratio = encoder->sample_aspect_ratio;
	scale_side from = {frame->width, frame->height, frame->format, SWS_CS_ITU601, 0};
	scale_side to = {spare->width, spare->height, spare->format, SWS_CS_ITU601, 0};
	int ok = av_frame_get_buffer(spare, 0) >= 0 &&
		 scale_planes(s, from, (const uint8_t *const *)frame->data, frame->linesize, to, spare->data, spare->linesize);
	av_frame_unref(frame);
	av_frame_move_ref(frame, spare);
	return ok;
}
*/
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"
)

// VideoRecoder encodes a file's pictures as H.264 in several qualities at once.
// All have the same closed groups of I, P and disposable B pictures, and the
// same parameter sets before each keyframe, so a stream can change between them there.
type VideoRecoder struct {
	decoder   *fileDecoder
	finisher  *finisher
	scaling   *C.scaling
	encoders  []*encoding
	factors   []int
	group     time.Duration
	qualities [][]byte

	// The encoders count pictures, and times holds the real time of each that they hold back.
	times           [256]time.Duration
	in, out         int64
	interval, shift time.Duration
}

// NewVideoRecoder has a quality for each of x264's constant rate factors, with
// keyframes at most group apart. The caller closes source.
func NewVideoRecoder(source *Demuxer, factors []int, group time.Duration) (*VideoRecoder, error) {
	decoder, err := openFileDecoder(source)
	if err != nil {
		return nil, err
	}
	r := &VideoRecoder{decoder: decoder, scaling: new(C.scaling), factors: factors, group: group, qualities: make([][]byte, len(factors))}
	if r.finisher, err = newFinisher(""); err != nil {
		decoder.close()
		return nil, err
	}
	return r, nil
}

func (r *VideoRecoder) openEncoders(frame *avFrame) error {
	file := r.decoder.source.c
	rate := C.av_guess_frame_rate(file.file, file.stream, nil)
	if mean := file.stream.avg_frame_rate; mean.num > 0 && mean.den > 0 {
		rate = mean
	}
	if rate.num <= 0 || rate.den <= 0 || rate.num/rate.den > 240 {
		rate = C.AVRational{25, 1}
	}
	r.interval = time.Second * time.Duration(rate.den) / time.Duration(rate.num)
	for _, factor := range r.factors {
		options := fmt.Sprintf("preset=faster,crf=%d,x264-params=keyint=%d:scenecut=0:open-gop=0:"+
			"bframes=2:b-adapt=0:b-pyramid=none:stitchable=1", factor, max(r.group/r.interval, 1))
		encoder, err := openEncoding("libx264", options, func(c *C.AVCodecContext) {
			c.width, c.height, c.pix_fmt = (frame.width+1)&^1, (frame.height+1)&^1, C.AV_PIX_FMT_YUV420P
			c.framerate, c.time_base = rate, C.AVRational{rate.den, rate.num}
			c.sample_aspect_ratio = C.av_guess_sample_aspect_ratio(file.file, file.stream, frame)
			c.colorspace, c.color_range = frame.colorspace, frame.color_range
			c.color_primaries, c.color_trc = frame.color_primaries, frame.color_trc
		})
		if err != nil {
			return err
		}
		r.encoders = append(r.encoders, encoder)
	}
	return nil
}

// Read fills in the next picture in the last quality, or returns io.EOF.
func (r *VideoRecoder) Read(packet *FilePacket) (err error) {
	for {
		for i, encoder := range r.encoders {
			if r.qualities[i], err = encoder.receive(); err != nil {
				return err
			}
			if first := r.encoders[0].packet; (r.qualities[i] == nil) != (r.qualities[0] == nil) ||
				encoder.packet.pts != first.pts || encoder.packet.flags != first.flags {
				return errors.New("the encoders fell out of step")
			}
		}
		if r.qualities[0] != nil {
			break
		}
		if err := r.encodeNext(); err != nil {
			return err
		}
	}
	coded := r.encoders[0].packet
	*packet = FilePacket{
		Data: r.qualities[len(r.qualities)-1], PTS: *r.timeOf(int64(coded.pts)), DTS: r.times[0] - r.interval,
		Duration: r.interval, Key: coded.flags&C.AV_PKT_FLAG_KEY != 0,
	}
	if r.out++; r.out > 1 {
		packet.DTS = *r.timeOf(r.out - 2) // B pictures delay the others by one
	}
	return nil
}

// Qualities lends the picture of the last Read in every quality.
func (r *VideoRecoder) Qualities() [][]byte { return r.qualities }

func (r *VideoRecoder) timeOf(picture int64) *time.Duration {
	return &r.times[picture%int64(len(r.times))]
}

func (r *VideoRecoder) encodeNext() error {
	at, err := r.decoder.next()
	frame := r.decoder.frame
	switch {
	case errors.Is(err, io.EOF) && r.in > 0:
		frame, err = nil, nil
	case err == nil:
		err = r.prepare(frame, at)
	}
	for _, encoder := range r.encoders {
		if err == nil {
			err = encoder.send(frame)
		}
	}
	return err
}

func (r *VideoRecoder) prepare(frame *avFrame, at time.Duration) error {
	if result := r.finisher.finish(frame); result != done {
		return cmp.Or(map[status]error{tooLarge: ErrPictureSize}[result], ErrDamaged)
	}
	if r.in == 0 {
		if err := r.openEncoders(frame); err != nil {
			return err
		}
	}
	if C.conform(r.scaling, frame, r.blank(), r.encoders[0].context) == 0 {
		return errCannotScale
	}
	*r.timeOf(r.in) = r.continuous(at)
	frame.pts = C.int64_t(r.in)
	r.in++
	return nil
}

// blank borrows the finisher's spare frame.
func (r *VideoRecoder) blank() *avFrame {
	C.av_frame_unref(r.finisher.state.spare)
	return r.finisher.state.spare
}

// continuous fills in a missing time, and closes up a splice before pictures are reordered across it.
func (r *VideoRecoder) continuous(at time.Duration) time.Duration {
	if r.in == 0 {
		if at == NoTime {
			return 0
		}
		return at
	}
	last := *r.timeOf(r.in - 1)
	if at == NoTime {
		return last + r.interval
	}
	if step := at + r.shift - last; step < -time.Second/2 || step > time.Minute {
		r.shift += r.interval - step
	}
	return max(at+r.shift, last+time.Millisecond)
}

// Close frees the decoder and the encoders.
func (r *VideoRecoder) Close() {
	for _, encoder := range r.encoders {
		encoder.close()
	}
	C.scaling_free(r.scaling)
	r.finisher.close()
	r.decoder.close()
}
