// Package status_test drives the status page in headless Chromium.
package status_test

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var screenshot = flag.String("screenshot", "", "play for a minute, and save a picture of the page here")

const token = "an-installers-secret"

type page struct {
	t   *testing.T
	ctx context.Context
}

func openPage(t *testing.T, url string) page {
	t.Helper()
	// The defaults turn off background networking, and add --no-sandbox only for root.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WSURLReadTimeout(testkit.Patience),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Env("LC_ALL=C.UTF-8")) // with no locale, it cannot open a file whose name is not ASCII
	browser, closeBrowser := chromedp.NewExecAllocator(context.Background(), options...)
	tab, closeTab := chromedp.NewContext(browser)
	t.Cleanup(func() { closeTab(); closeBrowser() })
	testkit.Eventually(t, "the server", func() bool {
		response, err := http.Get(url)
		return err == nil && response.Body.Close() == nil
	})
	p := page{t, tab}
	p.do(chromedp.EmulateViewport(360, 740), chromedp.Navigate(url))
	return p
}

func (p page) do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	testkit.Must(p.t, chromedp.Do(p.ctx, actions...))
}

// await waits until a JavaScript condition holds.
func (p page) await(condition string) {
	p.t.Helper()
	testkit.Eventually(p.t, condition, func() bool { return p.holds(condition) })
}

func (p page) holds(condition string) bool {
	p.t.Helper()
	holds, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")"))
	testkit.Must(p.t, err)
	return holds
}

func (p page) awaitText(id, text string) {
	p.t.Helper()
	p.await(fmt.Sprintf("document.getElementById(%q).innerText.includes(%q)", id, text))
}

func (p page) submit(id, text string) {
	p.t.Helper()
	p.holds(fmt.Sprintf("document.getElementById(%q).value = ''", id))
	p.do(chromedp.SendKeys("#"+id, text+"\r"))
}

func TestAnInstallerWatchesAndControlsAPlayerFromAPhone(t *testing.T) {
	stream, dir := testkit.NewStream(t), t.TempDir()
	address, configPath := fmt.Sprint("127.0.0.1:", stream.Port), filepath.Join(dir, "playoutd.toml")
	testkit.Must(t, os.WriteFile(configPath, fmt.Appendf(nil, "# The foyer\naudio = 'virtual'\nvideo = 'virtual'\nhttp = %q\nhttp-token = %q\n", address, token), 0o600))
	markup := filepath.Join(dir, `<img src=x onerror="document.title='broken'">.sdp`)
	testkit.Must(t, os.Rename(stream.SDP, markup))
	testkit.Start(t, testkit.Playoutd(t), "run", "--config", configPath)
	stream.Send(t)

	p := openPage(t, "http://"+address+"/")
	p.awaitText("state", "locked")
	p.submit("token", "a wrong guess")
	p.awaitText("reason", "wrong")
	p.submit("token", token)
	p.awaitText("state", "waiting")

	p.submit("new-source", filepath.Join(dir, "missing.sdp"))
	p.awaitText("refusal", "does not exist")
	p.submit("new-source", markup)
	p.awaitText("state", "playing")
	p.awaitText("source", markup)
	p.awaitText("streams", "l16, 48 kHz × 2")
	p.awaitText("streams", "h264, 64 × 64")
	p.await(`!document.querySelector("img") && document.documentElement.scrollWidth <= 360`)
	// Only a plot's lines are more blue than red.
	p.await(`[...document.querySelectorAll(".plot")].every((c) =>
		c.getContext("2d").getImageData(0, 0, c.width, c.height).data.some((v, i, all) => i % 4 == 2 && v > all[i - 2] + 100))`)

	p.do(chromedp.Click("#mute"), chromedp.SendKeys("#volume", "\u0302"), chromedp.Click("#later"), chromedp.Click("#identify"))
	testkit.Eventually(t, "the saved settings", func() bool {
		s, err := config.Load(configPath)
		return err == nil && s.Source == markup && s.Mute && s.Volume == 99 && time.Duration(s.AudioOffset) == 5*time.Millisecond
	})
	if saved, _ := os.ReadFile(configPath); !strings.HasPrefix(string(saved), "# The foyer\n") {
		t.Errorf("the comment is gone:\n%s", saved)
	}
	p.do(chromedp.Click("#pattern"))
	p.awaitText("state", "pattern")
	p.awaitText("streams", "256 × 144")

	said := testkit.Run(t, testkit.Playoutd(t), "status", "--http", address, "--http-token", token)
	if !strings.Contains(said, "99%, muted: true, audio offset +5 ms") {
		t.Errorf("playoutd status said:\n%s", said)
	}
}

func TestPageShowsTheGroupAndNamesDropouts(t *testing.T) {
	dir, ports := t.TempDir(), testkit.Ports(t, 12)
	at := func(offset int) string { return fmt.Sprint("127.0.0.1:", ports+offset) }
	clip := filepath.Join(dir, "clip.mkv")
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=320x180:r=30:d=2", "-f", "lavfi", "-i", "sine=r=48000:d=2",
		"-c:v", "libx264", "-g", "15", "-c:a", "libopus", clip)
	serve := func() *testkit.Process {
		return testkit.Start(t, testkit.Playoutd(t), "serve", clip, "--loop", "--listen", at(0))
	}
	server := serve()
	x := testkit.StartXServer(t, 320, 180)
	for member := range 2 {
		testkit.Start(t, "env", "DISPLAY="+x.Display, testkit.Playoutd(t), "play", "relay://"+at(0), "--audio", "virtual",
			"--video", []string{"x11", "none"}[member], "--http", at(8+member),
			"--group-label", []string{"screen", "speakers"}[member], "--group", "foyer", "--group-listen", at(10+member), "--group-peer", at(10))
	}
	p := openPage(t, "http://"+at(8)+"/")
	p.awaitText("group-name", "foyer")
	p.await(`document.querySelectorAll("#members tr").length == 2 && / ms/.test(members.innerText.replaceAll("\u00a0", " "))`)

	if *screenshot != "" {
		p.do(chromedp.EmulateViewport(1000, 600), chromedp.Sleep(time.Minute))
		picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		testkit.Must(t, err)
		testkit.Must(t, os.WriteFile(*screenshot, picture, 0o600))
	}
	x.Stop()
	p.awaitText("dropouts", "Device: the output stalled or went away.")
	server.Kill()
	p.awaitText("state", "no signal")
}
