//go:build hil

package hil

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// board is a machine that answers to ssh with these arguments.
type board []string

func (b board) command(ctx context.Context, line string) *exec.Cmd {
	args := append([]string{"-o", "BatchMode=yes", "-o", "ConnectTimeout=60", "-o", "ServerAliveInterval=30", "-o", "LogLevel=ERROR"}, b...)
	return exec.CommandContext(ctx, "ssh", append(args, line)...)
}

func (b board) try(line string, input io.Reader) (string, error) {
	ctx, stop := context.WithTimeout(context.Background(), patience)
	defer stop()
	cmd := b.command(ctx, line)
	cmd.Stdin = input
	output, err := cmd.CombinedOutput()
	return strings.TrimSpace(string(output)), err
}

func (b board) run(t *testing.T, line string) string {
	t.Helper()
	output, err := b.try(line, nil)
	if err != nil {
		t.Fatalf("%s: %v\n%s", line, err, output)
	}
	return output
}

// patience allows for emulation on a busy machine.
const patience = 15 * time.Minute

func await(t *testing.T, what string, interval time.Duration, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(interval) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

const toneHz = 1000

// sendProgramme sends a tone, and quarters of red, lime, blue and white, until the test ends.
func sendProgramme(t *testing.T, address string) {
	const quarters = "color=white:320x180:10,drawbox=0:0:160:90:red:fill,drawbox=160:0:160:90:lime:fill,drawbox=0:90:160:90:blue:fill"
	testkit.Start(t, "ffmpeg", "-v", "error", "-re", "-f", "lavfi", "-i", quarters, "-re", "-f", "lavfi", "-i", fmt.Sprintf("sine=%d:r=48000", toneHz),
		"-t", fmt.Sprint(patience.Seconds()), "-c:v", "libx264", "-preset", "ultrafast", "-tune", "zerolatency", "-g", "10", "-c:a", "mp2", "-b:a", "128k",
		"-f", "rtp_mpegts", "rtp://"+address)
}

func TestBoard(t *testing.T) {
	host := os.Getenv("HIL_HOST")
	if host == "" {
		t.Skip("no HOST was given")
	}
	port := os.Getenv("RTP_PORT")
	if port == "" {
		port = "5004"
	}
	checkBoard(t, append(strings.Fields(os.Getenv("SSH_OPTIONS")), host), port, os.Getenv("SELFTEST"), os.Getenv("PLAY"))
}

// checkBoard pauses the service, runs the self-test, and plays a programme sent from here.
func checkBoard(t *testing.T, b board, port, selftestFlags, playFlags string) {
	if output, err := b.try("playoutd version", nil); err != nil {
		t.Fatalf("%s\nThe board must accept your SSH key and have playoutd installed.", output)
	}
	sudo := ""
	if b.run(t, "id -u") != "0" {
		sudo = "sudo -n "
	}
	if _, err := b.try("systemctl -q is-active playoutd", nil); err == nil {
		b.run(t, sudo+"systemctl stop playoutd")
		defer b.run(t, sudo+"systemctl start playoutd")
	}
	for _, line := range []string{"playoutd doctor", "playoutd selftest " + selftestFlags} {
		output, err := b.try(line, nil)
		if t.Logf("%s\n%s", line, output); err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}

	address := regexp.MustCompile(`(?m)^hostname (.*)$`).FindStringSubmatch(testkit.Run(t, "ssh", append([]string{"-G"}, b...)...))[1]
	sendProgramme(t, net.JoinHostPort(address, port))
	const seconds = 30
	output := b.run(t, fmt.Sprintf(`f=$(mktemp) && playoutd play rtp://@:%s --duration %ds --report "$f" %s && echo REPORT && cat "$f" && rm "$f"`, port, seconds, playFlags))
	log, text, _ := strings.Cut(output, "REPORT")
	var r stats.Report
	testkit.Must(t, json.Unmarshal([]byte(text), &r))
	t.Logf("in %d s: %.1f s of sound on %q with %d underruns, %d pictures on %q, lip-sync p95 %.1f ms", seconds,
		r.Audio.SecondsPlayed, r.Audio.Device.Name, r.Audio.Underruns, r.Video.FramesShown, r.Video.Device.Name, r.Sync.LipSyncP95MS)
	share := 0.8
	if strings.Contains(selftestFlags, "--emulated") {
		share = 0.03
	}
	hasSound, hasScreen := r.Audio.Device.Name != "", r.Video.Device.Name != ""
	if !hasSound && !hasScreen || hasSound && r.Audio.SecondsPlayed < share*seconds || hasScreen && float64(r.Video.FramesShown) < share*seconds*10 {
		t.Errorf("the programme did not play:\n%s\n%s", log, text)
	}
}
