package web

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// viewer keeps what a source delivers, and stops it at its first failure.
type viewer struct {
	testkit.Sink
	stop    func()
	failure error

	sound             []float32
	soundAt, soundEnd int32
	pictures          []int32
}

func (v *viewer) SourceClock(uint32, syncengine.Time) {}

func (v *viewer) Trouble(err error) {
	if _, failed := err.(redial.Failure); failed { //nolint:errorlint // it is never wrapped
		v.failure = err
		v.stop()
	}
}

func (v *viewer) AccessUnit(u *media.AccessUnit, _ syncengine.Time) {
	if u.Track.Kind == media.Video {
		v.pictures = append(v.pictures, int32(u.Timestamp))
		return
	}
	if len(v.sound) == 0 {
		v.soundAt = int32(u.Timestamp)
	}
	v.soundEnd = int32(u.Timestamp)
	for sample := range slices.Chunk(u.Data, 4) {
		v.sound = append(v.sound, math.Float32frombits(binary.NativeEndian.Uint32(sample)))
	}
}

func view(t *testing.T, address string, patience time.Duration) *viewer {
	t.Helper()
	source, err := New(address, config.Input{})
	testkit.Must(t, err)
	source.patience = patience
	ctx, stop := context.WithTimeout(t.Context(), testkit.Patience)
	defer stop()
	v := &viewer{stop: stop}
	testkit.Must(t, source.Run(ctx, v))
	return v
}

func TestWhatAnAddressMayHold(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	files := map[string]string{
		"key": "0123456789abcdef", "keyinfo": "key\n" + folder + "/key\n",
		"list.m3u": "\ufeff#EXTM3U\r\n#EXTINF:-1,A station\r\nabsent\r\nmoved\r\n", "list.pls": "[Playlist]\nFile1=list.m3u\nTitle1=x\n",
	}
	for name, text := range files {
		testkit.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	const hls = " -g 10 -sc_threshold 0 -hls_time 0.4 -hls_list_size 0 "
	testkit.Run(t, "ffmpeg", strings.Fields(strings.ReplaceAll("-v error -f lavfi -i testsrc2=s=64x48:r=25:d=1.2 -f lavfi -i sine=1000:r=48000:d=1.2 @a.mp4 -vn @a.mp3"+
		hls+"@ts.m3u8"+hls+"-s 32x32 -hls_flags single_file @ranges.m3u8"+hls+"-hls_key_info_file @keyinfo @aes.m3u8"+
		hls+"-hls_segment_type fmp4 -hls_fmp4_init_filename one.mp4 @one.m3u8"+hls+"-s 32x32 -hls_segment_type fmp4 -hls_fmp4_init_filename two.mp4 @two.m3u8"+
		hls+"-an @pictures.m3u8"+hls+"-vn @sound.m3u8", "@", folder+"/"))...)
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(folder, name))
		testkit.Must(t, err)
		return string(text)
	}
	spliced := func(a, b string) string {
		return strings.Replace(read(a), "#EXT-X-ENDLIST", "#EXT-X-DISCONTINUITY", 1) + read(b)
	}
	made := map[string]string{
		"/ts-spliced": spliced("ts.m3u8", "ranges.m3u8"), "/mp4-spliced": spliced("one.m3u8", "two.m3u8"),
		"/pictures-spliced": spliced("pictures.m3u8", "pictures.m3u8"), "/sound-spliced": spliced("sound.m3u8", "sound.m3u8"),
		"/renditions": "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"x,y\",URI=\"sound-spliced\"\n" +
			"#EXT-X-STREAM-INF:BANDWIDTH=9,RESOLUTION=3840x2160\nabsent\n#EXT-X-STREAM-INF:BANDWIDTH=8,CODECS=\"mp4a.40.2\"\nabsent\n" +
			"#EXT-X-STREAM-INF:BANDWIDTH=2,CODECS=\"avc1.64000a,mp4a.40.2\",AUDIO=\"a\"\npictures-spliced\n#EXT-X-STREAM-INF:BANDWIDTH=1\nabsent\n",
		"/no-ranges": read("a.mp4"),
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if text, ok := made[r.URL.Path]; ok {
			w.Header().Set("Content-Length", fmt.Sprint(len(text)))
			_, _ = io.WriteString(w, text)
		} else if r.URL.Path == "/moved" {
			http.Redirect(w, r, "/a.mp3", http.StatusFound)
		} else {
			http.FileServer(http.Dir(folder)).ServeHTTP(w, r)
		}
	}))
	defer server.Close()

	var viewing sync.WaitGroup // they mostly sleep
	defer viewing.Wait()
	for path, want := range map[string]struct{ laps, pictures int }{
		"/a.mp4": {1, 30}, "/no-ranges": {1, 30}, "/list.pls": {1, 0}, "/aes.m3u8": {1, 30}, "/ts-spliced": {2, 60}, "/mp4-spliced": {2, 60}, "/renditions": {2, 60},
	} {
		viewing.Go(func() {
			v := view(t, server.URL+path, testkit.Patience)
			tone, length := testkit.Sound{Rate: 48000, Channels: 1, Samples: v.sound}.Tone(0), 1.2*float64(want.laps)
			if v.failure != nil || len(v.pictures) != want.pictures || math.Abs(tone.Hz-1000) > 5 || math.Abs(tone.Seconds-length) > 0.15 {
				t.Errorf("%s: %d pictures, %+v, %v", path, len(v.pictures), tone, v.failure)
			}
			if span := float64(v.soundEnd-v.soundAt) / 1e6; math.Abs(span-length) > 0.2 {
				t.Errorf("%s: the sound spans %.2f s", path, span)
			}
			slices.Sort(v.pictures)
			for i := 1; i < len(v.pictures); i++ {
				if step := v.pictures[i] - v.pictures[i-1]; step < 30_000 || step > 150_000 || i == len(v.pictures)-1 && max(v.pictures[i]-v.soundEnd, v.soundEnd-v.pictures[i]) > 60_000 {
					t.Errorf("%s: picture %d is at %d µs, %d after the last; the sound ends at %d", path, i, v.pictures[i], step, v.soundEnd)
				}
			}
		})
	}
}

// serveRaw answers each request with a start, and then with more again and again. Without more, it stalls.
func serveRaw(t *testing.T, start, more string) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				_, _ = conn.Read(make([]byte, 4096))
				_, err := io.WriteString(conn, start)
				for block := bytes.Repeat([]byte(more), 1000); err == nil && more != ""; {
					_, err = conn.Write(block)
				}
				_, _ = io.Copy(io.Discard, conn)
			}()
		}
	}()
	return "http://me:hush@" + listener.Addr().String() + "/?token=hush"
}

func TestBadServersGetOneClearLine(t *testing.T) {
	t.Parallel()
	const ok = "HTTP/1.0 200 OK\r\n\r\n"
	whole := func(body string) string {
		return fmt.Sprintf("HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
	}
	local := testkit.MakeClip(t, "a.ts", "")
	for _, c := range []struct{ start, more, want string }{
		{"", "", "sent nothing for"},
		{ok + "#EXTM3U\n#EXT-X-TARGETDURATION:1\n", "", "sent nothing for"},
		{"ICY 200 OK\r\n\r\nID3 and then no more of it", "", "sent nothing for"},
		{"HTTP/1.1 200 OK\r\n", "X-More: more\r\n", "header of more than 32 KiB"},
		{ok + "#EXTM3U\n", "#EXTINF:1,\na.ts\n", "playlist of more than 4 MiB"},
		{whole("#EXTM3U\n" + strings.Repeat("a\n", 60_000)), "", "too long"},
		{"HTTP/1.0 404 No\r\n\r\n", "", "404 Not Found"},
		{"HTTP/1.0 302 Go\r\nLocation: /\r\nContent-Length: 0\r\n\r\n", "", "circle"},
		{"SSH-2.0-x\r\n", "", "does not answer in HTTP"},
		{whole("<!DOCTYPE html><p>Listen live"), "", "web page"},
		{whole("Some words that are no media."), "", "not sound or pictures"},
		{whole("#EXTM3U\nfile://" + local), "", "remote list may not"},
		{whole("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile://" + local + "\n#EXT-X-ENDLIST"), "", "remote list may not"},
		{whole("ffconcat version 1.0\nfile a.ts\n"), "", "not sound or pictures"},
		{whole("#EXTM3U\n/the-same-list\n"), "", "only to more lists"},
	} {
		patience := testkit.Patience
		if strings.Contains(c.want, "sent nothing") {
			patience = 200 * time.Millisecond
		}
		text := fmt.Sprint(view(t, serveRaw(t, c.start, c.more), patience).failure)
		// A stalled playlist may also run out of its time as a whole.
		if !strings.Contains(text, c.want) && !strings.Contains(text, "takes more than 400ms") || strings.Contains(text, "hush") || len(text) > 200 {
			t.Errorf("%.60q: got %.300q, want %q", c.start, text, c.want)
		}
	}
}

func FuzzPlaylist(f *testing.F) {
	f.Add("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXT-X-MAP:URI=\"a\",BYTERANGE=\"1@2\"\n#EXT-X-KEY:METHOD=NONE\n#EXTINF:1.5,\na\n#EXT-X-STREAM-INF:RESOLUTION=1x2\nb")
	f.Fuzz(func(t *testing.T, text string) {
		list, err := parsePlaylist(text, &url.URL{})
		if err != nil {
			return
		}
		if len(list.variants) > 0 {
			_, _ = list.soundFor(list.bestVariant(), "1")
		}
		if follower, distance := join(t.Context(), nil, list); follower.next < list.first || distance < 0 {
			t.Errorf("joined at %d, %v from the end", follower.next, distance)
		}
	})
}
