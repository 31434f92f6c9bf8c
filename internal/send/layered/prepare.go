package layered

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/mpeg2"
	"github.com/playoutd/playoutd/internal/media/programme"
)

const convertIt = "get a whole copy, or convert it with ffmpeg first"

// Prepare layers a media file into dir, which appears whole or not at all. It
// replaces earlier layers there, but nothing else. MPEG-2 video is split as it
// is; any other is encoded as H.264. Progress is told the share that is done.
func Prepare(ctx context.Context, path, dir string, progress func(done float64)) (*Manifest, error) {
	var manifest *Manifest
	err := publish(dir, func(draft string) error {
		in, err := openInput(path)
		if err != nil {
			return err
		}
		defer in.Close()
		out, err := newWriter(draft)
		if err != nil {
			return err
		}
		defer out.close()
		manifest = &out.manifest
		if err := (&preparation{in: in, out: out}).run(ctx, progress); err != nil {
			return fmt.Errorf("cannot layer %s: %w", path, err)
		}
		return nil
	})
	return manifest, err
}

type preparation struct {
	in       *input
	out      *writer
	splitter mpeg2.Splitter
	anchors  int // I and P pictures so far
}

func (p *preparation) run(ctx context.Context, progress func(float64)) error {
	p.out.manifest.Video.Codec = p.in.video.track.Codec
	if p.in.audio != nil {
		p.out.manifest.Audio = storedTrack(p.in.audio.track)
	}
	var unit programme.Unit
	for ctx.Err() == nil {
		switch err := p.in.Next(0, 0, &unit); {
		case errors.Is(err, io.EOF):
			if err := p.in.checkLength(); err != nil {
				return err
			}
			progress(1)
			return p.out.finish()
		case errors.Is(err, ffmpeg.ErrDamaged):
			return damageAt(unit.PTS, ffmpeg.ErrDamaged)
		case err != nil:
			return fmt.Errorf("%w; %s", cmp.Or(errors.Unwrap(err), err), convertIt)
		}
		if err := p.add(&unit); err != nil {
			return err
		}
		progress(0.99 * p.in.video.Progress(p.in.size))
	}
	return errors.New("interrupted; nothing was written")
}

func damageAt(at time.Duration, cause error) error {
	return fmt.Errorf("it is damaged near %.1f s (%w); %s", max(at, 0).Seconds(), cause, convertIt)
}

func (p *preparation) add(unit *programme.Unit) error {
	e := &entry{dts: unit.DTS, pts: unit.PTS}
	switch {
	case unit.Track != p.in.video.index:
		return p.out.add(e, unit.Data)
	case p.in.recoder == nil:
		return p.addMPEG2(e, unit.Data)
	case unit.Key:
		e.kind = intra
		if p.out.manifest.Video.Config == nil {
			p.out.manifest.Video.Config = parameterSets(unit.Data)
		}
	case unit.Disposable:
		e.kind = bidirectional
	default:
		e.kind = predicted
	}
	return p.out.add(e, p.in.recoder.Qualities()...)
}

// addMPEG2 leaves out what no decoder can show: in a stream cut from a longer
// one, all before the first sequence header and the pictures that look back past it.
func (p *preparation) addMPEG2(e *entry, data []byte) error {
	if starts, _ := mpeg2.Starts(data); !starts && p.anchors == 0 {
		return nil
	}
	frame, err := p.splitter.Split(data)
	if errors.Is(err, mpeg2.ErrScalable) {
		return fmt.Errorf("%w; convert it with ffmpeg first", err)
	} else if err != nil {
		return damageAt(e.pts, err)
	}
	if p.anchors == 0 && frame.Type != mpeg2.I || p.anchors == 1 && frame.LooksBack {
		return nil
	}
	if frame.Type != mpeg2.B {
		p.anchors++
	}
	e.kind, e.looksBack, e.standIn = kind(frame.Type), frame.LooksBack, frame.RepeatSize
	for i, size := range frame.Sizes {
		e.parts[i].sent = size
	}
	return p.out.add(e, frame.Layers[:]...)
}

// parameterSets returns those of an H.264 keyframe, for the SDP.
func parameterSets(keyframe []byte) (config []byte) {
	for rest := keyframe; len(rest) > 0; {
		var nal []byte
		if nal, rest = bitstream.CutNAL(rest); bitstream.IsParameterSet(media.H264, nal) {
			config = slices.Concat(config, []byte(bitstream.StartCode), nal)
		}
	}
	return config
}
