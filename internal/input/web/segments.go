package web

import (
	"bytes"
	"cmp"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	mostSegmentBytes = 32 << 20
	// liveDistance is how many target durations from its end a live playlist is joined (RFC 8216 section 6.3.3).
	liveDistance = 3
	// FFmpeg indexes every sample of fragmented MP4 that it has read, so a run of that ends after this long.
	longestMP4Run = time.Hour
)

// follower reads one media playlist's segments as runs of bytes. A run is what one
// demuxer can read: it ends with io.EOF at a discontinuity or a new header.
type follower struct {
	ctx    context.Context
	client *client
	list   *playlist
	next   int64 // the media sequence number to fetch
	loaded syncengine.Time

	discontinuities int // since the playlist was joined
	inRun           bool
	runHeader       part
	runLength       time.Duration
	data            bytes.Buffer

	keyURI string
	cipher cipher.Block
}

// join returns a follower at the start of a finished playlist, or near the end of a live one, and how far that is from the end.
func join(ctx context.Context, c *client, list *playlist) (f *follower, distance time.Duration) {
	i := len(list.segments)
	for ; i > 0 && (list.ended || distance < liveDistance*list.target); i-- {
		distance += list.segments[i-1].duration
	}
	return &follower{ctx: ctx, client: c, list: list, next: list.first + int64(i), loaded: monotime.Now()}, distance
}

// beginRun fetches the first segment of the next run. It returns io.EOF at the playlist's end.
func (f *follower) beginRun() error {
	s, err := f.await()
	if err != nil {
		return err
	}
	if s.discontinuity && f.inRun {
		f.discontinuities++
	}
	f.inRun, f.runHeader, f.runLength = true, s.headerPart(), 0
	if f.data.Reset(); s.header != nil {
		if err := f.fetch(*s.header); err != nil {
			return err
		}
	}
	return f.take(s)
}

func (s *segment) headerPart() part {
	if s.header == nil {
		return part{}
	}
	// A token in the query may change with each reload.
	uri, _, _ := strings.Cut(s.header.uri, "?")
	return part{uri: uri, offset: s.header.offset}
}

func (f *follower) Read(p []byte) (int, error) {
	for f.data.Len() == 0 {
		s, err := f.await()
		if err != nil {
			return 0, err
		}
		if s.discontinuity || s.headerPart() != f.runHeader || s.header != nil && f.runLength > longestMP4Run {
			return 0, io.EOF
		}
		if err := f.take(s); err != nil {
			return 0, err
		}
	}
	return f.data.Read(p)
}

func (f *follower) take(s *segment) error {
	err := f.fetch(s.part)
	f.next, f.runLength = f.next+1, f.runLength+s.duration
	return err
}

// await returns the next segment, and reloads a live playlist until it lists that.
func (f *follower) await() (*segment, error) {
	server, giveUp := f.list.url.Host, monotime.Now().Add(max(liveDistance*f.list.target, f.client.patience))
	for failure := error(nil); ; {
		switch i := f.next - f.list.first; {
		case i < 0:
			return nil, fmt.Errorf("the live stream from %s has moved on or restarted; joining it again", server)
		case i < int64(len(f.list.segments)) && f.list.segments[i].gap:
			f.next++
			continue
		case i < int64(len(f.list.segments)):
			return &f.list.segments[i], nil
		case f.list.ended:
			return nil, io.EOF
		case i > int64(len(f.list.segments))+liveDistance:
			return nil, fmt.Errorf("the live stream from %s has restarted; joining it again", server)
		case monotime.Now() > giveUp:
			return nil, cmp.Or(failure, fmt.Errorf("the live playlist from %s has stopped growing; check its encoder", server))
		}
		// Reloads at a fixed interval would beat against the segments, and look like a drifting clock.
		if err := f.sleepUntil(f.loaded.Add(f.list.target/2 + rand.N(f.list.target/4))); err != nil {
			return nil, err
		}
		f.loaded = monotime.Now()
		var list *playlist
		if list, failure = f.client.mediaPlaylist(f.ctx, f.list.url); failure == nil {
			f.list = list
		}
	}
}

func (f *follower) sleepUntil(t syncengine.Time) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	monotime.Pause(f.ctx, timer, t.Sub(monotime.Now()), nil)
	return f.ctx.Err()
}

func (c *client) mediaPlaylist(ctx context.Context, u *url.URL) (*playlist, error) {
	body, err := c.get(ctx, u, "")
	if err != nil {
		return nil, err
	}
	defer body.Close()
	list, err := c.readList(body)
	if err == nil && list.target == 0 {
		err = fmt.Errorf("%s sends something other than an HLS media playlist; check the address", body.server())
	}
	return list, err
}

// fetch appends a part to the data. It tries again for as long as a segment lasts.
func (f *follower) fetch(p part) error {
	had := f.data.Len()
	for giveUp := monotime.Now().Add(f.list.target); ; f.data.Truncate(had) {
		err := f.download(&f.data, p, "segment", mostSegmentBytes)
		if err == nil {
			return f.decrypt(had, p.key)
		}
		if now := monotime.Now(); now > giveUp || f.sleepUntil(now.Add(f.list.target/4)) != nil {
			return err
		}
	}
}

func (f *follower) download(into *bytes.Buffer, p part, what string, most int64) error {
	u, err := f.list.url.Parse(p.uri)
	if err != nil {
		return errMalformedEntry
	}
	byteRange := ""
	if p.length > 0 {
		byteRange = fmt.Sprint(p.offset, "-", p.offset+p.length-1)
	}
	body, err := f.client.get(f.ctx, u, byteRange)
	if err != nil {
		return err
	}
	defer body.Close()
	if p.length > 0 && body.StatusCode != http.StatusPartialContent {
		return fmt.Errorf("the playlist needs byte ranges, which %s does not serve; use another web server", body.server())
	}
	return body.readAll(into, what, most, liveDistance*f.list.target+f.client.patience)
}

// decrypt undoes AES-128 (RFC 8216 section 5.2) on the data from an offset on.
func (f *follower) decrypt(from int, k key) error {
	if k.method == "" || k.method == "NONE" {
		return nil
	} else if k.method != "AES-128" {
		return fmt.Errorf("the stream from %s has sample encryption or DRM, which cannot be played; use AES-128 or none", f.list.url.Host)
	}
	if f.cipher == nil || k.uri != f.keyURI {
		var secret bytes.Buffer
		if err := f.download(&secret, part{uri: k.uri}, "key", 1<<20); err != nil {
			return err
		}
		f.keyURI = k.uri
		f.cipher, _ = aes.NewCipher(secret.Bytes()) // nil if its size is wrong
	}
	iv := binary.BigEndian.AppendUint64(make([]byte, 8), uint64(f.next))
	if k.iv != "" {
		iv, _ = hex.DecodeString(strings.TrimPrefix(strings.ToLower(k.iv), "0x")) // short if it is malformed
	}
	if data := f.data.Bytes()[from:]; f.cipher != nil && len(iv) == aes.BlockSize && len(data) > 0 && len(data)%aes.BlockSize == 0 {
		cipher.NewCBCDecrypter(f.cipher, iv).CryptBlocks(data, data)
		if padding := int(data[len(data)-1]); padding >= 1 && padding <= aes.BlockSize {
			f.data.Truncate(f.data.Len() - padding)
			return nil
		}
	}
	return fmt.Errorf("a segment from %s cannot be decrypted with its key; check the server", f.list.url.Host)
}

// packedTime returns the time that an ID3 tag gives a run of sound with no container (RFC 8216 section 3.4), or zero.
func (f *follower) packedTime() time.Duration {
	data := f.data.Bytes()
	_, rest, _ := bytes.Cut(data[:min(len(data), 1024)], []byte("com.apple.streaming.transportStreamTimestamp\x00"))
	if len(rest) < 8 || !bytes.HasPrefix(data, []byte("ID3")) {
		return 0
	}
	return time.Duration(binary.BigEndian.Uint64(rest)%(1<<33)) * time.Millisecond / 90
}
