package probe

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestAnSDPFileIsOnlyRead(t *testing.T) {
	busy, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	testkit.Must(t, err)
	defer busy.Close()
	path, port := filepath.Join(t.TempDir(), "a.sdp"), busy.LocalAddr().(*net.UDPAddr).Port
	text := fmt.Sprintf("c=IN IP4 127.0.0.1\nm=audio %d RTP/AVP 0 10\na=rtcp-fb:0 nack\nm=application 0 RTP/AVP 99\na=rtpmap:99 x-meta/1", port)
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	result, err := Probe(t.Context(), path, config.Input{}, time.Second, nil)
	want := fmt.Sprintf(`1. audio pcmu, 8000 Hz, mono, payload type 0, to 127.0.0.1:%d, offers nack
   or audio l16, 44100 Hz, 2 channels, payload type 10
2. other X-META, payload type 99, skipped: `, port)
	if err != nil || !strings.HasPrefix(result.String(), want) {
		t.Errorf("got %v and\n%s", err, result)
	}
}

func TestASilentAddressSaysSo(t *testing.T) {
	_, err := Probe(t.Context(), fmt.Sprint("rtp://127.0.0.1:", testkit.Ports(t, 2)), config.Input{}, 50*time.Millisecond, nil)
	if !strings.Contains(fmt.Sprint(err), "nothing came") {
		t.Errorf("got %v", err)
	}
}
