// Package layers runs layer, serve and play as real processes, over a link whose rate changes.
package layers

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packetize"
	"github.com/playoutd/playoutd/internal/send/layered"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// The two kinds of input.
var encodings = map[string]string{
	"mpeg2": "-c:v mpeg2video -q:v 3 -g 12 -bf 2",
	"h264":  "-c:v ffv1",
}

// clip is a layered directory, with no two pictures alike and a steady tone.
// That is G.711, whose loop has no gap from an encoder's delay.
type clip struct {
	dir           string
	width, height int
	fullRate      float64         // bits a second on the wire
	top           map[uint32]bool // checksums of the top level's pictures
}

func newClip(t testing.TB, playoutd, kind string, width, height, seconds int) *clip {
	c := &clip{dir: filepath.Join(t.TempDir(), "layers"), width: width, height: height, top: map[uint32]bool{}}
	source, top := filepath.Join(t.TempDir(), "clip.mkv"), filepath.Join(t.TempDir(), "top")
	testkit.Run(t, "ffmpeg", append(strings.Fields(fmt.Sprintf(
		"-v error -f lavfi -i testsrc2=r=25:s=%dx%d,noise=alls=9:allf=t,scroll=h=0.004 -f lavfi -i sine=500:r=8000:samples_per_frame=160 -t %d -c:a pcm_alaw %s",
		width, height, seconds, encodings[kind])), source)...)
	if table := testkit.Run(t, playoutd, "layer", source, "-o", c.dir); !strings.Contains(table, "   15  I+P+B") {
		t.Fatalf("layer printed:\n%s", table)
	}
	var stream bytes.Buffer
	testkit.Must(t, layered.Extract(&stream, c.dir, func() int { return adapt.Levels }))
	testkit.Must(t, os.WriteFile(top, stream.Bytes(), 0o600))
	decoded := testkit.Run(t, "ffmpeg", "-v", "fatal", "-i", top, "-fps_mode", "drop", "-f", "rawvideo", "-")
	for picture := range slices.Chunk([]byte(decoded), c.pictureBytes()) {
		c.top[crc32.ChecksumIEEE(picture)] = true
	}
	c.fullRate = wireBits(t, c.dir) / float64(seconds)
	return c
}

func (c *clip) pictureBytes() int { return c.width * c.height * 3 / 2 }

// wireBits counts the top level and the sound as packets.
func wireBits(t testing.TB, dir string) (bits float64) {
	const headers = 20 + 8 + 12 + 8 // IP, UDP, RTP and the transmission offset
	p, err := layered.Open(dir, adapt.Off, false)
	testkit.Must(t, err)
	defer p.Close()
	var cutters [media.MaxTracks]*packetize.Packetizer
	for i, track := range p.Tracks() {
		cutters[i], err = packetize.New(track, i)
		testkit.Must(t, err)
	}
	for unit := (programme.Unit{}); p.Next(0, 0, &unit) == nil; {
		for _, payload := range cutters[unit.Track].Cut(&unit) {
			bits += 8 * float64(headers+payload.Size())
		}
	}
	return bits
}

// showing is a new picture on the screen.
type showing struct {
	at  time.Time
	top bool
}

// session is a server and a player with a link between them.
type session struct {
	clip        *clip
	link        *netem.Proxy
	player      *testkit.Process
	serve       func()
	wav, report string

	mu    sync.Mutex
	shown []showing
}

// open starts the player, and leaves the server to the session's serve.
func open(t testing.TB, playoutd string, c *clip, mode adapt.Mode, share float64) *session {
	dir, port := t.TempDir(), testkit.Ports(t, 8)
	s := &session{clip: c, wav: filepath.Join(dir, "sound.wav"), report: filepath.Join(dir, "report.json")}
	var err error
	s.link, err = netem.Listen(netem.Route{Listen: port, Target: port + 4, Ports: 4})
	testkit.Must(t, err)
	t.Cleanup(s.link.Close)
	s.shape(share)

	pipe := filepath.Join(dir, "screen")
	testkit.Must(t, syscall.Mkfifo(pipe, 0o600))
	screen, err := os.OpenFile(pipe, os.O_RDWR, 0)
	testkit.Must(t, err)
	t.Cleanup(func() { screen.Close() })
	go s.watch(bufio.NewReader(screen))

	// A first, brief server describes the far end of the link.
	sdp := filepath.Join(dir, "stream.sdp")
	testkit.Run(t, playoutd, "serve", c.dir, "--to", fmt.Sprint("127.0.0.1:", port+4), "--sdp", sdp, "--duration", "1ms")
	s.player = testkit.Start(t, playoutd, "play", sdp, "--audio", "wav:"+s.wav, "--video", "y4m:"+pipe, "--report", s.report)
	testkit.AwaitPort(t, port+7)
	s.serve = func() {
		testkit.Start(t, playoutd, "serve", c.dir, "--loop", "--adapt", string(mode), "--to", fmt.Sprint("127.0.0.1:", port))
	}
	return s
}

// shape sets the link to a share of the full rate.
func (s *session) shape(share float64) {
	const delay = 10 * time.Millisecond
	s.link.Set(netem.Config{Delay: delay, BitsPerSecond: share * s.clip.fullRate, Queue: 100 * time.Millisecond}, netem.Config{Delay: delay})
}

// watch notes each change of picture, until the screen is closed.
func (s *session) watch(screen *bufio.Reader) {
	_, err := screen.ReadString('\n')
	picture, last := make([]byte, s.clip.pictureBytes()), uint32(0)
	for err == nil {
		_, err = screen.ReadString('\n')
		_, short := io.ReadFull(screen, picture)
		if sum := crc32.ChecksumIEEE(picture); sum != last {
			s.mu.Lock()
			s.shown, last = append(s.shown, showing{time.Now(), s.clip.top[sum]}), sum
			s.mu.Unlock()
		}
		err = errors.Join(err, short)
	}
}

func (s *session) showings() []showing {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.shown)
}
