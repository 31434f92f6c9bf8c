package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// rendition is a media playlist that is played: the variant's, or that of its sound.
type rendition struct {
	list   *playlist
	choice paced.Choice

	follower *follower
	reader   *ffmpeg.Reader // nil between runs
	clip     *paced.Clip
	origin   time.Duration // of the run, on the stream's own clock
	end      time.Duration // of the runs so far, on the timeline
}

// playHLS plays one variant, and does not change to another.
func (v *visit) playHLS(ctx context.Context, list *playlist, loop bool) error {
	renditions, err := v.chooseRenditions(ctx, list)
	if err != nil {
		return err
	}
	list = renditions[0].list
	player := paced.Player{Sink: v.sink, Clock: paced.Clock{Cushion: cushion / 2}, Ahead: fileAhead + list.target}
	if !list.ended {
		// A stream that has only just begun is given time to get ahead.
		_, distance := join(ctx, v.client, list)
		player.Clock = paced.Clock{Cushion: max(cushion, min(2*list.target-distance, list.target)), Live: true}
		player.Ahead = max(paced.LiveAhead, 2*liveDistance*list.target)
	}
	return player.Play(ctx, func(ctx context.Context, q *paced.Queue) error {
		for start := time.Duration(0); ; start = max(start, q.Reach()) {
			if err := v.copyRenditions(ctx, q, renditions, start); err != nil {
				return err
			} else if !list.ended {
				return ended(list.url.Host)
			} else if !loop {
				return nil
			}
		}
	})
}

func (v *visit) chooseRenditions(ctx context.Context, list *playlist) ([]*rendition, error) {
	if len(list.variants) == 0 {
		return []*rendition{{list: list, choice: v.choice}}, nil
	}
	variant := list.bestVariant()
	sound, err := list.soundFor(variant, v.choice.AudioTrack)
	if err != nil {
		return nil, err
	}
	uris, renditions := []string{variant["URI"]}, []*rendition{{choice: v.choice}}
	switch {
	case sound["URI"] != "" && sound["URI"] != variant["URI"] && variant.hasPicture():
		uris, renditions = append(uris, sound["URI"]), []*rendition{{choice: paced.Choice{Without: media.Audio}}, {choice: paced.Choice{Without: media.Video}}}
	case sound != nil:
		uris[0], renditions[0].choice = cmp.Or(sound["URI"], uris[0]), paced.Choice{}
	}
	for i, uri := range uris {
		u, err := list.url.Parse(uri)
		if err != nil {
			return nil, errMalformedEntry
		}
		if renditions[i].list, err = v.client.mediaPlaylist(ctx, u); err != nil {
			return nil, err
		}
	}
	return renditions, nil
}

// copyRenditions puts them on the timeline side by side, from start until they end or one fails.
func (v *visit) copyRenditions(ctx context.Context, q *paced.Queue, renditions []*rendition, start time.Duration) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var soundTracks []*media.Track
	for i, r := range renditions {
		defer r.closeRun()
		r.follower, _ = join(ctx, v.client, r.list)
		if err := r.openRun(ctx); errors.Is(err, io.EOF) {
			return fmt.Errorf("the playlist from %s has no segments; check its encoder", r.list.url.Host)
		} else if err != nil {
			return err
		}
		if r.end = start; i > 0 {
			soundTracks = r.clip.Tracks
		}
	}
	shared := &alignment{offset: start - renditions[0].origin}
	var copying sync.WaitGroup
	for i, r := range renditions {
		copying.Go(func() {
			err := r.copyRuns(ctx, q, shared, func(at time.Duration) error {
				if i > 0 {
					return nil
				}
				return q.Describe(at, slices.Concat(r.clip.Tracks, soundTracks))
			})
			if !errors.Is(err, io.EOF) {
				fail(err)
			}
		})
	}
	copying.Wait()
	return context.Cause(ctx)
}

// copyRuns returns io.EOF at the playlist's end.
func (r *rendition) copyRuns(ctx context.Context, q *paced.Queue, shared *alignment, describe func(time.Duration) error) error {
	for {
		start := shared.place(r.follower.discontinuities, r.origin, r.end, 2*r.list.target)
		if err := describe(max(start, r.end)); err != nil {
			return err
		}
		length, err := r.clip.CopyTo(q.Put, paced.Span{Start: start, Skip: r.overlap(start)})
		if r.end = start + length; err != nil {
			return err
		}
		if err := r.openRun(ctx); err != nil {
			return err
		}
	}
}

// overlap is how much of a run of sound lies before the end of the last. Pictures cannot be cut so.
func (r *rendition) overlap(start time.Duration) time.Duration {
	if r.choice.Without != media.Video {
		return 0
	}
	return max(r.end-start, 0)
}

func (r *rendition) openRun(ctx context.Context) error {
	r.closeRun()
	if err := r.follower.beginRun(); err != nil {
		return err
	}
	packedTime := r.follower.packedTime()
	reader, clip, err := openClip(ctx, r.follower, r.list.url.Host, nil, r.choice)
	if err == nil {
		r.reader, r.clip, r.origin, clip.Live = reader, clip, clip.Origin+packedTime, true
	}
	return err
}

func (r *rendition) closeRun() {
	if r.reader != nil {
		r.reader.Close()
		r.reader = nil
	}
}

// alignment keeps renditions in step: between two discontinuities, they are stamped from one clock.
type alignment struct {
	mu              sync.Mutex
	discontinuities int
	offset          time.Duration // from that clock to the timeline
	earlier         time.Duration // the offset before the latest discontinuity
}

// place returns where a run starts on the timeline. The first rendition to pass a
// discontinuity carries on from its own end, as does one whose clock is out by more than slack.
func (a *alignment) place(discontinuities int, origin, end, slack time.Duration) time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	if discontinuities > a.discontinuities {
		a.discontinuities, a.offset, a.earlier = discontinuities, end-origin, a.offset
	}
	start := origin + a.offset
	if discontinuities < a.discontinuities {
		start = origin + a.earlier
	}
	if (start - end).Abs() > slack {
		return end
	}
	return start
}
