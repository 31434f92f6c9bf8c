// Package file plays media files and stills as access units: all that the
// system's FFmpeg reads.
//
// A Source is a run of files on one timeline, joined to the sample:
//
//	run := &file.Source{Items: []file.Item{{Path: "a.flac"}, {Path: "b.jpg", Length: 10 * time.Second}}, Loop: true}
//
// Position zero is the start of the first item, and positions count on through
// each lap. A unit's timestamp is media.UnitTimestamp of its position, plus the
// time spent paused. Offset starts part of the way in. Zero ties the timeline to
// the monotonic clock, so that players which agree on that instant play in step.
// Began tells of each item, Pause holds playback, and Duration measures a file.
package file

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// Lead is how long before its time an item is announced, and a pause takes to be heard.
	Lead = paced.Lead
	// readAhead covers the opening of the next file.
	readAhead = 2 * time.Second
	// startUp lets the outputs open before the first sample is due.
	startUp = 200 * time.Millisecond
)

// Item is one file of a run.
type Item struct {
	Path string
	// Length cuts the file, or lengthens it with silence. Zero plays all of it, and a still for ever.
	Length time.Duration
}

// Source is a media.Source for a sink that is a media.Player. Its fields must not change while it runs.
type Source struct {
	Items  []Item
	Loop   bool
	Choice paced.Choice

	// Offset is the position to start at.
	Offset time.Duration
	// Zero, unless it is 0, is the instant of position zero. If the timeline is past
	// Offset by then, playback joins it just ahead. Each item takes exactly its Length or Duration.
	Zero syncengine.Time

	// Began, if not nil, is told an item's index, and the position and instant of its start,
	// about Lead ahead. It is presented one latency later. The end of a run that does not
	// loop has the index len(Items).
	Began func(index int, position time.Duration, at syncengine.Time)
	// Failed, if not nil, is told of an item that cannot play, which is then passed over.
	// Otherwise, or if no item can play, Run ends with the error.
	Failed func(index int, err error)

	paused atomic.Bool
}

// Pause holds or resumes the timeline. What the session has been given plays out first.
func (s *Source) Pause(paused bool) { s.paused.Store(paused) }

// Run implements media.Source.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	out, ok := sink.(media.Player)
	if !ok || len(s.Items) == 0 {
		return errors.New("a run of files needs at least one, and can only be played")
	}
	player := &paced.Player{Sink: out, From: s.Offset, Ahead: readAhead, Paused: s.paused.Load}
	if s.Zero != 0 {
		if position := monotime.Now().Sub(s.Zero); position > s.Offset {
			player.From = position + startUp
		}
		player.Clock.FixAt(0, s.Zero)
	} else {
		player.Clock = paced.Clock{Cushion: startUp, Position: s.Offset, Local: true}
	}
	return player.Play(ctx, func(ctx context.Context, q *paced.Queue) error { return s.fill(ctx, q, player.From) })
}

// fill lays the items end to end, from a position on.
func (s *Source) fill(ctx context.Context, q *paced.Queue, from time.Duration) error {
	for start := time.Duration(0); ; {
		lapStart, failure := start, error(nil)
		for i := range s.Items {
			length, err := s.copyItem(ctx, q, i, paced.Span{Start: start, Skip: max(from-start, 0)})
			if start += length; err == nil {
				continue
			} else if s.Failed == nil || ctx.Err() != nil {
				return err
			}
			failure = err
			s.Failed(i, err)
		}
		lap := start - lapStart
		switch {
		case lap <= 0:
			return cmp.Or(failure, fmt.Errorf("%s is empty; name another file", s.Items[0].Path))
		case !s.Loop:
			return s.announce(q, len(s.Items), start)
		case start < from:
			start += (from - start) / lap * lap
		}
	}
}

func (s *Source) copyItem(ctx context.Context, q *paced.Queue, index int, span paced.Span) (length time.Duration, err error) {
	item := s.Items[index]
	if span.Length = item.Length; span.Length == 0 && (span.Skip > 0 || s.Zero != 0) {
		if span.Length, err = measure(ctx, item.Path, s.Choice); err != nil {
			return 0, err
		}
	}
	if span.Length > 0 && span.Skip >= span.Length {
		return span.Length, nil
	}
	err = withClip(ctx, item.Path, s.Choice, func(clip *paced.Clip) (err error) {
		if err = cmp.Or(q.Describe(span.Start, clip.Tracks), s.announce(q, index, span.Start)); err == nil {
			length, err = clip.CopyTo(q.Put, span)
		}
		return err
	})
	return length, err
}

func (s *Source) announce(q *paced.Queue, index int, position time.Duration) error {
	if s.Began == nil {
		return nil
	}
	return q.At(position, func(p *paced.Player) { s.Began(index, position, p.Instant(position)) })
}

// withClip opens a file for the length of a call.
func withClip(ctx context.Context, path string, choice paced.Choice, use func(*paced.Clip) error) error {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s does not exist; check its name", path)
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a plain file; name a media file", path)
	}
	reader, err := ffmpeg.OpenFile(ctx, path)
	if err != nil {
		return fmt.Errorf("%s cannot be read as a media file (%w); check that it is whole", path, err)
	}
	defer reader.Close()
	clip, err := paced.NewClip(reader, choice)
	if err == nil {
		err = use(clip)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
