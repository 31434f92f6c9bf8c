package sources

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/camera"
)

const password = "s3cr@t/#"

func picture(t *testing.T, colour string) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), "still.h264")
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color="+colour+":64x48", "-frames:v", "1", "-c:v", "libx264", "-tune", "zerolatency", path)
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return data
}

func TestRTSPResumesAfterTheServerIsKilled(t *testing.T) {
	t.Parallel()
	options := camera.Options{Password: password, Hertz: 440, Picture: picture(t, "red")}
	options.Address, options.UDPPort = camera.FreeAddress(t)
	server, recording := startCamera(t, options), filepath.Join(t.TempDir(), "camera.pcap")
	p := play(t, nil, "rtsp://"+camera.User+":"+password+"@"+options.Address+"/live?token=s3cr", "--record", recording)
	p.hears(440)
	p.sees(testkit.Red)

	server.Kill()
	options.Hertz, options.Picture = 880, picture(t, "blue")
	startCamera(t, options)
	p.hears(880)
	p.sees(testkit.Blue)

	if shown := p.finish().Source; !strings.Contains(shown, options.Address) {
		t.Errorf("the report names the source as %q", shown)
	}
	report, _ := os.ReadFile(p.report)
	recorded, _ := os.ReadFile(recording)
	if strings.Contains(p.Output()+string(report)+string(recorded), "s3cr") {
		t.Error("the password is in the log, the report or the recording")
	}
}

func TestRTSPFallsBackToTCPBehindAFirewall(t *testing.T) {
	t.Parallel()
	options := camera.Options{BlockUDP: true, Password: password, Basic: true, Hertz: 440}
	options.Address, options.UDPPort = camera.FreeAddress(t)
	startCamera(t, options)
	p := play(t, nil, "rtsp://"+camera.User+":"+password+"@"+options.Address+"/live")
	p.hears(440)
	if p.finish(); !strings.Contains(p.Output(), "trying TCP") {
		t.Error("the change of transport was not logged")
	}
}

func TestRTSPS(t *testing.T) {
	t.Parallel()
	certificate, fingerprint := camera.Certificate(t)
	options := camera.Options{PEM: certificate, Hertz: 440}
	options.Address, _ = camera.FreeAddress(t)
	startCamera(t, options)
	p := play(t, nil, "rtsps://"+options.Address+"/live", "--tls-trust", fingerprint)
	p.hears(440)
	p.finish()
}
