//go:build soak

package playout_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"image/jpeg"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/camera"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/playlist"
)

var soakTime = flag.Duration("duration", time.Hour, "how long the soak lasts")

// soakItem is an entry of the playlist, and what was seen of its turns.
type soakItem struct {
	name    string
	seconds float64
	colour  testkit.Colour
	restart func() // of its sender, if it is live

	turns, missed, restarts int
	missedLast              bool
}

// presented says whether the item was seen and heard between two reports.
func (i *soakItem) presented(p player, before, now stats.Report) bool {
	moved := now.Video.FramesShown > before.Video.FramesShown && now.Audio.SecondsPlayed > before.Audio.SecondsPlayed
	picture, err := jpeg.Decode(strings.NewReader(p.call("GET", "thumbnail", "")))
	if err != nil || !moved && filepath.Ext(i.name) != ".png" {
		return false
	}
	r, g, b, _ := picture.At(0, 0).RGBA()
	return i.colour.Near(testkit.Colour{uint8(r >> 8), uint8(g >> 8), uint8(b >> 8)})
}

// endTurn lets a single miss pass, which a busy machine can cause.
func (i *soakItem) endTurn(t *testing.T, presented bool, r stats.Report) {
	if i.turns++; !presented {
		i.missed++
		t.Logf("at %.0f s, %s was not presented: %s %s", r.UptimeSeconds, i.name, r.Reason, r.Playlist.Problem)
		if i.missedLast {
			t.Error("that is twice running")
		}
	}
	i.missedLast = !presented
}

// lossyRTP is ffmpeg behind a link that loses and reorders.
func lossyRTP(t *testing.T) *soakItem {
	near, far := testkit.NewStream(t), testkit.NewStream(t)
	link := netem.Config{Loss: 0.02, Burst: 2, Jitter: 10 * time.Millisecond, Reorder: true}
	proxy, err := netem.Listen(netem.Route{Listen: near.Port, Target: far.Port, Ports: 4, Forward: link, Back: link, Seed: 1})
	testkit.Must(t, err)
	t.Cleanup(proxy.Close)
	sender := near.Send(t)
	return &soakItem{name: far.SDP, seconds: 9, colour: testkit.Green, restart: func() {
		sender.Kill()
		sender = near.Send(t)
	}}
}

func rtspCamera(t *testing.T) *soakItem {
	keyframe, err := os.ReadFile(encode(t, t.TempDir(), "red.h264", "color=red:s=320x180", "-frames:v 1"))
	testkit.Must(t, err)
	options := camera.Options{Hertz: 440, Picture: keyframe}
	options.Address, options.UDPPort = camera.FreeAddress(t)
	server, err := camera.Start(options)
	testkit.Must(t, err)
	return &soakItem{name: "rtsp://" + options.Address + "/", seconds: 9, colour: testkit.Red, restart: func() {
		server.Close()
		server, err = camera.Start(options)
		testkit.Must(t, err)
	}}
}

// held is a process's own resident memory in KiB, its threads and its descriptors.
type held [3]int

func heldBy(t *testing.T, pid int) (h held) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	testkit.Must(t, err)
	for i, key := range []string{"RssAnon:", "Threads:"} {
		_, rest, _ := strings.Cut(string(status), key)
		h[i], err = strconv.Atoi(strings.Fields(rest)[0])
		testkit.Must(t, err)
	}
	descriptors, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	testkit.Must(t, err)
	h[2] = len(descriptors)
	return h
}

// checkGrowth compares the least that was held in the second quarter and in the last.
// What is held differs from item to item, but a leak raises its floor.
func checkGrowth(t *testing.T, samples []held) {
	allowed := held{3072, 6, 0} // the runtime keeps the threads that it has once needed
	for kind, name := range []string{"KiB of memory", "threads", "descriptors"} {
		var least, most [4]int
		for n, sample := range samples {
			quarter := 4 * n / len(samples)
			if most[quarter] == 0 || sample[kind] < least[quarter] {
				least[quarter] = sample[kind]
			}
			most[quarter] = max(most[quarter], sample[kind])
		}
		t.Logf("%s in each quarter: least %v, most %v", name, least, most)
		if growth := least[3] - least[1]; growth > allowed[kind] {
			t.Errorf("it grew by %d %s, and %d are allowed", growth, name, allowed[kind])
		}
	}
}

// checkTurns holds each item to the turns that it was due, in the status and in the as-run log.
func checkTurns(p player, items []*soakItem, round time.Duration) {
	var records []playlist.Record
	testkit.Must(p.t, json.Unmarshal([]byte(p.call("GET", "as-run", "")), &records))
	due := int(*soakTime / round)
	logged := min(due, playlist.AsRunLength/len(items))
	for _, item := range items {
		whole := 0
		for _, r := range records {
			if r.Name == item.name && r.Outcome == playlist.Played && r.Seconds > item.seconds-0.1 {
				whole++
			}
		}
		p.t.Logf("%s: %d turns of %d due, %d not presented, %d restarts of its sender; %d whole in the as-run log",
			filepath.Base(item.name), item.turns, due, item.missed, item.restarts, whole)
		if item.turns-item.missed < due-1-due/50 || whole < logged-1-logged/50 {
			p.t.Errorf("%s lost more than one turn and 2%%", item.name)
		}
	}
}

func TestSoak(t *testing.T) {
	if *soakTime < 2*time.Minute {
		t.Fatal("each quarter must hold a round of the playlist; give a duration of 2m or more")
	}
	dir := t.TempDir()
	const film = ":s=320x180:r=25:d=3[out0];sine=r=48000:d=3[out1]"
	items := []*soakItem{
		{name: encode(t, dir, "film.mp4", "color=blue"+film, "-c:v libx264"), seconds: 3, colour: testkit.Blue},
		lossyRTP(t),
		{name: still(t, dir, "still.png", "yellow"), seconds: 3, colour: testkit.Yellow},
		{name: encode(t, dir, "film.webm", "color=magenta"+film, "-c:v libvpx-vp9 -c:a libopus"), seconds: 3, colour: testkit.Colour{255, 0, 255}},
		rtspCamera(t),
	}
	var names []string
	var round time.Duration
	for _, item := range items {
		names = append(names, fmt.Sprintf("'%s'", item.name))
		round += time.Duration(item.seconds) * time.Second
	}
	config := filepath.Join(dir, "playoutd.toml")
	testkit.Must(t, os.WriteFile(config, fmt.Appendf(nil, "source = %s\nplaylist = [%s]\nloop = true\nstill-time = '3s'\nlive-time = '9s'\n"+
		"latency = '500ms'\naudio = 'virtual'\nvideo = 'virtual'\n", names[0], strings.Join(names[1:], ", ")), 0o600))
	p := start(t, "", "run", "--config", config)

	var samples []held
	var presented, restarted bool
	listed := func(r stats.Report) bool { return r.Playlist != nil && r.Playlist.Item > 0 }
	last := p.await("the playlist", listed)
	for end := time.Now().Add(*soakTime); time.Now().Before(end); time.Sleep(300 * time.Millisecond) {
		r := p.await("an item", listed)
		samples = append(samples, heldBy(t, p.PID()))
		switch item := items[last.Playlist.Item-1]; {
		case r.Playlist.Item != last.Playlist.Item:
			item.endTurn(t, presented, r)
			presented, restarted = false, false
		case item.restart != nil && item.turns%2 == 1 && !restarted && r.Playlist.PositionSeconds > 1.5:
			item.restart()
			item.restarts, restarted = item.restarts+1, true
		case !presented && last.Playlist.PositionSeconds > item.seconds/2: // when all from before a restart has played
			presented = item.presented(p, last, r)
		}
		last = r
	}

	sound, picture := last.Audio.Network, last.Video.Network
	t.Logf("%.0f s: %d pictures shown, %d skipped; %.0f s of sound, %.1f s concealed, %d underruns; %d packets, %d lost; %d items skipped",
		last.UptimeSeconds, last.Video.FramesShown, last.Video.FramesSkipped, last.Audio.SecondsPlayed, last.Audio.SecondsConcealed,
		last.Audio.Underruns, sound.Packets+picture.Packets, sound.Lost+picture.Lost, last.Playlist.Skipped)
	if sound.Lost == 0 {
		t.Error("the player saw no loss")
	}
	checkTurns(p, items, round)
	checkGrowth(t, samples)
	if code := p.Stop(); code != 0 {
		t.Errorf("it ended with status %d", code)
	}
}
