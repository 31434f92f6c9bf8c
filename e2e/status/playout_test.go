package status_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestAnUploadGoesIntoThePlaylistAndOntoTheScreen(t *testing.T) {
	const name = `<img src=x> #1 100% é.mkv`
	dir, address := t.TempDir(), fmt.Sprint("127.0.0.1:", testkit.Ports(t, 1))
	configPath, clip := filepath.Join(dir, "playoutd.toml"), filepath.Join(t.TempDir(), name)
	testkit.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color=magenta:s=64x36:r=5:d=2[out0];sine=d=2[out1]", "-c:v", "libx264", "-c:a", "flac", clip)
	testkit.Must(t, os.WriteFile(configPath, fmt.Appendf(nil, "audio = 'virtual'\nvideo = 'virtual'\nmedia = 'media'\nhttp = %q\nhttp-token = %q\n", address, token), 0o600))
	testkit.Start(t, testkit.Playoutd(t), "run", "--config", configPath)

	p := openPage(t, "http://"+address+"/")
	p.awaitText("state", "locked")
	p.submit("token", token)
	p.awaitText("free", "free")
	p.do(chromedp.SetUploadFiles("#upload", []string{clip}))
	p.awaitText("media", name)
	p.await(`document.getElementById("progress").value == 1`)
	p.holds(`document.querySelector("#media button").click()`)
	p.awaitText("now", "media/"+name)
	p.await(`(([r, g, b]) => r > 200 && g < 50 && b > 200)(thumbnail.getContext("2d").getImageData(20, 20, 1, 1).data)`)
	p.await(`document.querySelector("meter")?.value > -25 && !document.querySelector("img") && document.documentElement.scrollWidth <= 360`)
	p.awaitText("sources", "on-air")

	p.holds(`document.getElementById("add-entry").click()`)
	p.do(chromedp.SendKeys("#entries [name=play]", "menus"), chromedp.SendKeys("#entries [name=hours]", "9-5\r"))
	p.awaitText("schedule-refusal", "cannot be read as hours")
	p.holds(`document.querySelector("#entries [name=hours]").value = "9am-5pm"`)
	testkit.Eventually(t, "the saved playlist and schedule", func() bool {
		p.holds(`document.getElementById("save-schedule").click()`)
		s, err := config.Load(configPath)
		return err == nil && slices.Equal(s.Playlist, []string{"media/" + name}) && s.Loop && len(s.Entries) == 1 && s.Entries[0].Hours == "9am-5pm"
	})
}
