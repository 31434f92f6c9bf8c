package sources

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/camera"
)

func TestWhatCannotPlayGetsOneClearLine(t *testing.T) {
	t.Parallel()
	locked, _ := camera.FreeAddress(t)
	startCamera(t, camera.Options{Address: locked, Password: "right"})
	absent, _ := camera.FreeAddress(t)
	busy, err := net.ListenPacket("udp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer busy.Close()

	for source, want := range map[string]string{
		"rtsp://admin:" + password + "@" + locked:    "refused the password",
		"rtsp://admin:" + password + "@" + absent:    "cannot reach " + absent,
		fmt.Sprint("udp://", busy.LocalAddr()):       "is busy",
		write(t, "a.sdp", "m=audio 5004 RTP/AVP 12"): "no track can be played",
		write(t, "a.pcap", "\xd4\xc3\xb2\xa1\x02"):   "cut short",
	} {
		p := play(t, nil, source)
		code, said := p.Wait(), p.Output()
		if lines := strings.Count(said, "\n") - strings.Count(said, "level=INFO"); code == 0 || lines != 1 || !strings.Contains(said, want) || strings.Contains(said, "s3cr") {
			t.Errorf("%s: exit code %d and %q, want %q", source, code, said, want)
		}
	}
}
