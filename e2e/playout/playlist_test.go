package playout_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

func TestMixedClipsAndStillsShowEveryFrameOnceWithNoBlack(t *testing.T) {
	t.Parallel()
	dir, out := t.TempDir(), t.TempDir()
	// Each picture is 10 brighter than the one before.
	ramp := func(first int, size string) string {
		return fmt.Sprintf("color=s=%s:r=5:d=0.8,geq=%d+10*N:128:128", size, first)
	}
	encode(t, dir, "1.mp4", ramp(40, "160x90")+"[out0];sine=d=0.8:r=48000[out1]", "-c:v libx264 -bf 2")
	encode(t, dir, "2.png", ramp(80, "320x180"), "-frames:v 1")
	encode(t, dir, "3.webm", ramp(90, "128x72"), "-c:v libvpx-vp9")
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "4.mp4"), []byte("not a film"), 0o600))
	encode(t, dir, "10.jpg", ramp(130, "64x48"), "-frames:v 1")
	encode(t, dir, "11.ts", ramp(140, "176x144"), "-c:v mpeg2video -q:v 2")
	said := testkit.Run(t, testkit.Playoutd(t), "play", dir, "--still-time", "500ms", "--latency", "1s", "--audio", "virtual",
		"--video", "y4m:"+out+"/seen.y4m", "--report", out+"/report.json")

	var seen []int
	for _, frame := range testkit.ReadY4M(t, out+"/seen.y4m").Frames { // the file repeats pictures to keep its rate
		level := int(math.Round(float64(frame.Planes[0][frame.Height/2*frame.Strides[0]+frame.Width/2]) / 10))
		if len(seen) == 0 || seen[len(seen)-1] != level {
			seen = append(seen, level)
		}
	}
	if r := testkit.ReadReport(t, out+"/report.json"); fmt.Sprint(seen) != "[4 5 6 7 8 9 10 11 12 13 14 15 16 17]" || r.Video.FramesShown != 14 || !strings.Contains(said, "4.mp4 cannot be read") {
		t.Errorf("%d pictures were shown: %v\n%s", r.Video.FramesShown, seen, said)
	}
}

func TestADaemonWatchesItsFolderAndObeysItsOperator(t *testing.T) {
	t.Parallel()
	dir, stream := t.TempDir(), testkit.NewStream(t)
	config := filepath.Join(dir, "playoutd.toml")
	testkit.Must(t, os.WriteFile(config, []byte("source = 'stick/'\nfallback = 'spare.png'\nloop = true\nstill-time = '1h'\naudio = 'virtual'\nvideo = 'virtual'\n"), 0o600))
	still(t, dir, "spare.png", "yellow")
	p := start(t, "", "run", "--config", config)
	p.await("the missing folder to be named", func(r stats.Report) bool { return strings.Contains(r.Reason, "stick/ does not exist") })
	p.awaitColour(testkit.Yellow)

	staged := t.TempDir()
	still(t, staged, "1.png", "red")
	still(t, staged, "2.png", "blue")
	testkit.Must(t, os.Symlink(staged, dir+"/stick"))
	p.await("the folder", func(r stats.Report) bool { return r.Playlist.Items == 2 })
	testkit.Eventually(t, "both to count as copied", func() bool {
		p.call("PUT", "playlist/item", `{"item": 1}`)
		return p.await("an item", func(r stats.Report) bool { return r.Playlist.Item > 0 }).Playlist.Item == 1
	})
	p.awaitColour(testkit.Red)
	p.call("PUT", "playlist/pause", `{"on": true}`)
	p.await("the pause", func(r stats.Report) bool { return r.State == stats.Paused && r.OnAir == "stick/1.png" })

	stream.Send(t)
	p.call("PUT", "playlist", fmt.Sprintf(`{"items": ["stick/2.png for 1s", "%s for 1h"]}`, stream.SDP))
	p.awaitColour(testkit.Green)
	if log := p.call("GET", "as-run", ""); !strings.Contains(log, `"name":"stick/2.png","seconds":1,"outcome":"played"`) {
		t.Errorf("as run: %s", log)
	}

	p.call("PUT", "schedule", `{"time_zone": "Asia/Tokyo", "entries": [{"name": "closed", "off": true}]}`)
	if r := p.await("the schedule", func(r stats.Report) bool { return r.Schedule != nil }); r.Schedule.DateKnown {
		p.await("the screen to be off", func(r stats.Report) bool { return r.State == stats.Off })
		p.awaitColour(testkit.Black)
	}
	if week := testkit.Run(t, testkit.Playoutd(t), "schedule", "--config", config); strings.Count(week, "00:00-24:00 JST  closed  (screen off)") != 7 {
		t.Errorf("the saved schedule is\n%s", week)
	}
}

func TestALateMemberJoinsAPlaylistInStep(t *testing.T) {
	t.Parallel()
	dir, ports := t.TempDir(), testkit.Ports(t, 2)
	for i := range 3 {
		encode(t, dir, fmt.Sprint(i, ".flac"), fmt.Sprint("sine=r=48000:d=1.", i), "")
	}
	join := func(n int) player {
		return start(t, "", "play", dir, "--loop", "--shuffle", "--audio", "virtual", "--video", "none", "--latency", "400ms",
			"--group", "wall", "--group-listen", fmt.Sprint("127.0.0.1:", ports+n), "--group-peer", fmt.Sprint("127.0.0.1:", ports))
	}
	first := join(0)
	first.await("it to be well ahead", func(r stats.Report) bool { return r.Audio.SecondsPlayed > 2.5 })
	late := join(1)
	late.await("the two to be in step", inStep)
	late.call("PUT", "playlist/item", `{"item": 2}`)
	late.call("PUT", "playlist/pause", `{"on": true}`)
	first.await("the other's pause", func(r stats.Report) bool { return r.State == stats.Paused && r.Playlist.Item == 2 })
}

func inStep(r stats.Report) bool {
	g := r.Group
	return len(g.Members) == 2 && g.Members[1].SameStream && (g.Role == "follower" || g.Members[1].Role == "follower") && math.Abs(g.Members[1].OffsetMS) < 1
}
