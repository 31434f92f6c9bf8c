// Package web plays what an http:// or https:// address holds, told by its
// content: a file, MPEG-TS, an MJPEG camera, a radio station, a list of those, or HLS.
//
// Go's client fetches, as FFmpeg's cannot trust a certificate by its fingerprint
// or bound a header. FFmpeg reads the bytes, and may open nothing itself. HLS
// playlists are followed here: FFmpeg's HLS demuxer ignores discontinuities, and
// gohlslib's playlists have no room for the new EXT-X-MAP that follows one.
package web

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/playoutd/playoutd/internal/base/tlstrust"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

const (
	cushion, cameraCushion = time.Second, 100 * time.Millisecond
	fileAhead              = 10 * time.Second
	mostListBytes          = 4 << 20
	mostListDepth          = 3
	// A file up to this size is sought in even if that means fetching it again.
	smallFile = 16 << 20
)

// Source plays one URL.
type Source struct {
	url      *url.URL
	tls      *tls.Config
	choice   paced.Choice
	loop     bool
	patience time.Duration
}

// New checks a URL and the settings for it. It opens no connection.
func New(name string, input config.Input) (*Source, error) {
	parsed, err := url.Parse(name)
	if err != nil || parsed.Hostname() == "" {
		return nil, errors.New("the URL is malformed; write it as http://HOST/PATH, with any / ? # or % in a password escaped")
	}
	s := &Source{url: parsed, choice: paced.Choice{Programme: input.Programme, AudioTrack: input.AudioTrack}, loop: input.Loop, patience: 5 * time.Second}
	s.tls, err = tlstrust.Settings(input.TLSTrust)
	return s, err
}

// visit is one run of a Source.
type visit struct {
	*Source
	client *client
	sink   media.Player
}

// Run implements media.Source. It ends only when a file or a list of files has been played.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	out, ok := sink.(media.Player)
	if !ok {
		return redial.ErrNotRTP
	}
	v := &visit{s, newClient(s.tls, s.patience), out}
	defer v.client.http.CloseIdleConnections()
	redial.Forever(ctx, sink, func(ctx context.Context) error {
		for {
			if err := v.play(ctx, s.url, 0); err != nil || !s.loop || ctx.Err() != nil {
				return err
			}
		}
	})
	return nil
}

// play returns nil only at the end of something that has one. Depth counts the lists that led to it.
func (v *visit) play(ctx context.Context, u *url.URL, depth int) error {
	body, err := v.client.get(ctx, u, "")
	if err != nil {
		return err
	}
	defer body.Close()
	head, err := body.buffered.Peek(16)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	switch kind := strings.ToLower(body.Header.Get("Content-Type")); {
	case len(head) == 0:
		return fmt.Errorf("%s answers with nothing; check the address", body.server())
	case startsWith(head, "<!doctype html", "<html"):
		return fmt.Errorf("%s answers with a web page; give the address of the stream itself", body.server())
	case startsWith(head, "#extm3u", "#extinf", "[playlist]", "http://", "https://") || strings.Contains(kind, "mpegurl") && head[0] != 'G' ||
		strings.HasSuffix(body.Request.URL.Path, ".m3u") && isText(head):
		return v.playList(ctx, body, depth)
	case startsWith(head, "--") || strings.HasPrefix(kind, "multipart/"):
		return v.playCamera(ctx, body)
	case body.ContentLength > 0 && body.Header.Get("Icy-Name") == "":
		return v.playFile(ctx, body, depth == 0 && v.loop, bytes.Contains(head, []byte("ftyp")))
	}
	return v.playStream(ctx, body)
}

func startsWith(head []byte, prefixes ...string) bool {
	text := strings.ToLower(strings.TrimLeft(string(head), "\ufeff \t\r\n"))
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

func isText(head []byte) bool {
	return !bytes.ContainsFunc(head, func(r rune) bool { return r < '\t' || r == utf8.RuneError })
}

// playList plays each entry in turn. A station's mirrors thus stand in for each other.
func (v *visit) playList(ctx context.Context, body *response, depth int) error {
	list, err := v.client.readList(body)
	switch {
	case err != nil:
		return err
	case list.isHLS():
		return v.playHLS(ctx, list, depth == 0 && v.loop)
	case depth == mostListDepth:
		return fmt.Errorf("the list from %s leads only to more lists; give the address of the stream itself", body.server())
	}
	err = fmt.Errorf("the list from %s is empty; check the address", body.server())
	for i, entry := range list.segments {
		u, malformed := list.url.Parse(entry.uri)
		if malformed != nil {
			err = errMalformedEntry
		} else {
			err = v.play(ctx, u, depth+1)
		}
		if err != nil && (ctx.Err() != nil || depth > 0 && i >= 3) { // nested lists must not multiply the requests
			break
		} else if err != nil {
			v.sink.Trouble(err)
		}
	}
	return err
}

func (v *visit) playCamera(ctx context.Context, body *response) error {
	player, choice := paced.Player{Sink: v.sink, Clock: paced.Clock{Cushion: cameraCushion, Local: true}, Ahead: fileAhead}, paced.Choice{ByArrival: true}
	return player.Play(ctx, func(ctx context.Context, q *paced.Queue) error {
		_, _, err := copyStream(ctx, q, body, body.server(), ffmpeg.Options{"format": "mpjpeg", "analyzeduration": "1"}, choice, 0)
		return cmp.Or(err, ended(body.server()))
	})
}

func (v *visit) playStream(ctx context.Context, body *response) error {
	player := paced.Player{Sink: v.sink, Clock: paced.Clock{Cushion: cushion, Live: true}, Ahead: paced.LiveAhead}
	return player.Play(ctx, func(ctx context.Context, q *paced.Queue) error {
		length, declared, err := copyStream(ctx, q, body, body.server(), nil, v.choice, 0)
		if err == nil && (declared == 0 || (length-declared).Abs() > time.Second) { // or else it was a file after all
			err = ended(body.server())
		}
		return err
	})
}

func (v *visit) playFile(ctx context.Context, body *response, loop, isMP4 bool) error {
	file := &remoteFile{ctx: ctx, client: v.client, url: body.Request.URL, size: body.ContentLength, body: body}
	defer file.Close()
	var bytes io.Reader = file
	if !body.takesRanges() && !isMP4 && file.size > smallFile { // an MP4's index may lie at its end
		bytes = struct{ io.Reader }{file}
	}
	player := paced.Player{Sink: v.sink, Clock: paced.Clock{Cushion: cushion / 2}, Ahead: fileAhead}
	return player.Play(ctx, func(ctx context.Context, q *paced.Queue) error {
		for start := time.Duration(0); ; file.wanted = 0 {
			length, _, err := copyStream(ctx, q, bytes, body.server(), nil, v.choice, start)
			if start += length; err != nil || !loop {
				return err
			}
		}
	})
}

// copyStream puts all of a container on the timeline, and returns its length and the one that it declared.
func copyStream(ctx context.Context, q *paced.Queue, bytes io.Reader, server string, options ffmpeg.Options, choice paced.Choice, start time.Duration) (length, declared time.Duration, err error) {
	reader, clip, err := openClip(ctx, bytes, server, options, choice)
	if err != nil {
		return 0, 0, err
	}
	defer reader.Close()
	if err = q.Describe(start, clip.Tracks); err == nil {
		length, err = clip.CopyTo(q.Put, paced.Span{Start: start})
	}
	return length, reader.DeclaredLength(), err
}

func openClip(ctx context.Context, bytes io.Reader, server string, options ffmpeg.Options, choice paced.Choice) (*ffmpeg.Reader, *paced.Clip, error) {
	reader, err := ffmpeg.OpenStream(ctx, bytes, options)
	if errors.Is(err, ffmpeg.ErrUnreadable) {
		return nil, nil, fmt.Errorf("what %s sends is %w; check the address", server, err)
	} else if err != nil {
		return nil, nil, err
	}
	clip, err := paced.NewClip(reader, choice)
	if err != nil {
		reader.Close()
	}
	return reader, clip, err
}

func ended(server string) error {
	return fmt.Errorf("the stream from %s has ended; waiting for it to come back", server)
}
