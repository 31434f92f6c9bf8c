// Package rtmp pulls a stream from an RTMP server, with FFmpeg's client.
package rtmp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"syscall"
	"time"

	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

const (
	patience = 8 * time.Second
	cushion  = 500 * time.Millisecond
)

// Source plays one URL.
type Source struct {
	url, server string
	choice      paced.Choice
}

// New checks a URL. It opens no connection, and its errors hold no stream key.
func New(name string, choice paced.Choice) (*Source, error) {
	parsed, err := url.Parse(name)
	if err != nil || parsed.Hostname() == "" || strings.Trim(parsed.Path, "/") == "" {
		return nil, errors.New("the RTMP URL is malformed; write it as rtmp://HOST/APPLICATION/KEY")
	}
	return &Source{url: "rtmp" + name[len("rtmp"):], server: parsed.Host, choice: choice}, nil
}

// Run implements media.Source.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	out, ok := sink.(media.Player)
	if !ok {
		return redial.ErrNotRTP
	}
	redial.Forever(ctx, sink, func(ctx context.Context) error {
		player := paced.Player{Sink: out, Clock: paced.Clock{Cushion: cushion, Live: true}, Ahead: paced.LiveAhead}
		return player.Play(ctx, s.receive)
	})
	return nil
}

func (s *Source) receive(ctx context.Context, q *paced.Queue) error {
	ctx, watchdog := redial.Watch(ctx, patience, fmt.Errorf("the RTMP server %s has sent nothing for %v; check that the stream is published", s.server, patience))
	defer watchdog.Close()
	reader, err := ffmpeg.OpenURL(ctx, s.url, ffmpeg.Options{"protocol_whitelist": "rtmp,tcp", "format": "flv"})
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("%s refuses the connection; check the port, and that the RTMP server runs", s.server)
	case err != nil && ctx.Err() == nil:
		return fmt.Errorf("%s gives no RTMP stream (%w); check the host, the application and the key, and that the stream is published", s.server, err)
	case err != nil:
		return err
	}
	defer reader.Close()
	watchdog.Wait()
	clip, err := paced.NewClip(reader, s.choice)
	if err != nil {
		return err
	}
	if clip.Live, err = true, q.Describe(0, clip.Tracks); err == nil {
		_, _ = clip.CopyTo(func(u paced.Unit) error { // a server hangs up in many ways, which all mean the same
			watchdog.Rest()
			defer watchdog.Wait()
			return q.Put(u)
		}, paced.Span{})
	}
	return cmp.Or(context.Cause(ctx), fmt.Errorf("the RTMP stream from %s has ended; waiting for it to come back", s.server))
}
