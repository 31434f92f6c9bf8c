//go:build compat

package compat_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestConfigOpens(t *testing.T) {
	released, today := programs(t)
	const key, setting = `(?m)^# ?([a-z0-9-]+) = `, `(?m)^# ?([a-z0-9-]+ = .*)$`
	sample := testkit.Run(t, released, "run", "--sample")
	keeps(t, "the config key", matches(key, sample), matches(key, testkit.Run(t, today, "run", "--sample")))

	media := clip(t)
	chosen := fmt.Sprintf("source = %q\nfallback = %[1]q\nloop = true\nalternative = [\"relay://127.0.0.1:9\"]\nlatency = \"200ms\"\n", media)
	for _, text := range []string{strings.Join(matches(setting, sample), "\n"), chosen} {
		path := filepath.Join(t.TempDir(), "playoutd.toml")
		testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
		for _, program := range []string{released, today} {
			testkit.Run(t, program, "run", "--check", "--config", path)
		}
	}
}

func TestLayeredMediaOpens(t *testing.T) {
	released, today := programs(t)
	for kind, source := range map[string]string{"h264": clip(t), "mpeg2": testkit.MakeClip(t, "clip.ts", "-c:v mpeg2video -bf 2 -g 12 -c:a mp2")} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			layers, address := filepath.Join(t.TempDir(), "layers"), fmt.Sprint("127.0.0.1:", testkit.Ports(t, 1))
			testkit.Run(t, released, "layer", source, "-o", layers)
			server := testkit.Start(t, today, "serve", layers, "--loop", "--rtsp", address)
			testkit.Eventually(t, "the server", func() bool { return strings.Contains(server.Output(), "rtsp://") })
			plays(t, today, "play", "rtsp://"+address+"/", "--rtsp-transport", "tcp")
		})
	}
}

func TestRecordingOpens(t *testing.T) {
	t.Parallel()
	released, today := programs(t)
	port, folder := testkit.Ports(t, 4), t.TempDir()
	description, recording := filepath.Join(folder, "stream.sdp"), filepath.Join(folder, "stream.pcapng")
	testkit.Start(t, released, "serve", clip(t), "--loop", "--to", fmt.Sprint("127.0.0.1:", port), "--sdp", description)
	testkit.AwaitFile(t, description, 1)
	testkit.Run(t, released, "play", description, "--record", recording, "--audio", "none", "--video", "none", "--duration", "4s")
	plays(t, today, "play", recording, "--loop")
}
