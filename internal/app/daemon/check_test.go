package daemon

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestCheckRefusesWhatRunWould(t *testing.T) {
	folder := t.TempDir()
	write := func(name, text string) string {
		testkit.Must(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
		return filepath.Join(folder, name)
	}
	write("beside.sdp", "m=audio 5004 RTP/AVP 0")
	recording := write("out.y4m", "kept")
	testkit.Must(t, unix.Mkfifo(filepath.Join(folder, "pipe"), 0o600))
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer busy.Close()
	for text, want := range map[string]string{
		"": "<nil>",
		fmt.Sprintf("source = 'beside.sdp'\nloop = True\nvideo = 'y4m:out.y4m'\nhttp = '%s'", busy.Addr()): "<nil>",

		"source = 'gopher://127.0.0.1/'":                     "gopher:// is not supported",
		"source = 'rtp://@:99999'":                           "not a port",
		"source = 'absent.sdp'":                              "does not exist",
		"source = 'pipe'":                                    "is a pipe",
		"fallback = 'absent.png'":                            "does not exist",
		"alternative = 'gopher://x'":                         "not supported",
		"video = 'nonsense'":                                 "unknown video device",
		"audio = 'wav:absent/out.wav'":                       "a folder that exists",
		"http = '0.0.0.0:8080'":                              "set --http-token",
		"http = 8080\nhttp-token = 'abc'":                    "too short",
		"http = '127.0.0.1:99999'":                           "up to 65535",
		"source = 'gopher://x'\nhours = '08:00-18:00'":       "not supported",
		"[[schedule]]\nhours = 'noonish'\noff = yes":         "cannot be read",
		"[[interrupt]]\nsource = 'gopher://x'":               "not supported",
		"playlist = ['rtp://@:5004 for 5s', 'gopher://x']":   "not supported",
		"[[schedule]]\ndates = '01-01'\nplay = 'gopher://x'": "not supported",
		"clock = 'sundial'":                                  "is not a clock",
		"relay-to = '0.0.0.0:5004'":                          "names no host",
	} {
		if _, err := Check(write("playoutd.toml", text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
	if kept, _ := os.ReadFile(recording); string(kept) != "kept" {
		t.Errorf("the check left %q of a recording", kept)
	}
}
