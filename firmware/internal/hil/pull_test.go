//go:build hil

package hil

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
)

// webServer serves one bundle, and drops every connection once it has sent its allowance.
type webServer struct {
	bundle          atomic.Value
	sent, allowance atomic.Int64
}

type countedResponse struct {
	http.ResponseWriter
	server *webServer
}

func (w countedResponse) Write(p []byte) (int, error) {
	if w.server.sent.Add(int64(len(p))) > w.server.allowance.Load() {
		panic(http.ErrAbortHandler)
	}
	return w.ResponseWriter.Write(p)
}

func (s *webServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	http.ServeFile(countedResponse{w, s}, r, s.bundle.Load().(string))
}

func TestPulledUpdates(t *testing.T) {
	t.Parallel()
	good := goodBundle(t)
	web := &webServer{}
	web.bundle.Store(good)
	server := httptest.NewServer(web)
	defer server.Close()

	g := newGuest(t, newCard(t))
	defer g.logJournalIfFailed(t)
	g.network = ",guestfwd=tcp:10.0.2.100:80-cmd:socat -b 65536 - TCP:" + server.Listener.Addr().String()
	g.devices = []string{"-audiodev", "none,id=sound", "-device", "intel-hda", "-device", "hda-output,audiodev=sound"}
	g.card.put(t, "update-cert.pem", contents(t, folder+"owner.pem"))
	g.card.put(t, "playoutd.toml", fmt.Sprintf("source = \"rtp://@:%d\"\nvideo = \"none\"\nhttp = \"127.0.0.1:8080\"\n", g.port))
	// The guest never learns the time, so it checks only when it is told to.
	g.card.put(t, "system.toml", "update-url = \"http://10.0.2.100/playoutd.raucb\"\nupdate-window = \"02:00-05:00\"\n")
	g.powerOn(t)
	silent := bundle(t, slotWith(t, "silent.img", "v1.1.0", "/etc/modprobe.d/broken.conf", "blacklist snd_hda_intel\n"), "v1.1.0", "owner")
	g.expectRunning(t, "A confirmed")
	if name := g.run(t, "uname -n"); !regexp.MustCompile(`^playoutd-[0-9a-f]{6}$`).MatchString(name) {
		t.Errorf("the board is called %s", name)
	}
	g.run(t, "echo kept >/data/media/file && sync")

	awaitStatus := func(what string, holds func(stats.Report) bool) {
		t.Helper()
		await(t, what, 5*time.Second, func() bool {
			var r stats.Report
			text, _ := g.try("wget -qO- http://127.0.0.1:8080/api/v1/status", nil)
			if json.Unmarshal([]byte(text), &r) != nil || r.Update == nil || !holds(r) {
				return false
			}
			t.Logf("%s: %+v; the server sent %d bytes", what, *r.Update, web.sent.Load())
			return true
		})
	}
	offer := func(bundle string, allowance int64) {
		web.bundle.Store(bundle)
		web.sent.Store(0)
		web.allowance.Store(allowance)
		g.run(t, "systemctl reload playoutd-pull")
	}
	awaitStatus("a sound card", func(r stats.Report) bool { return r.Audio.Device.Name != "" })

	offer(silent, 10<<20)
	awaitStatus("a cut download", func(r stats.Report) bool { return r.Update.Outcome == "failed" && r.Update.LastCheck != "" })
	if sent := web.sent.Load(); sent < web.allowance.Load() {
		t.Fatalf("the download failed by itself, after %d bytes", sent)
	}
	g.expectRunning(t, "A confirmed")

	offer(silent, 1<<30)
	g.awaitConsole(t, "Slot B (trial)", 1)
	g.awaitConsole(t, "Starting slot B, starts left 1", 1)
	g.awaitConsole(t, "Slot A (confirmed)", 2)
	awaitStatus("a rollback", func(r stats.Report) bool {
		return r.Update.Outcome == "rolled-back" && strings.HasSuffix(r.Update.Reason, ": the sound card")
	})
	offer(silent, 1<<30)
	awaitStatus("a refusal", func(r stats.Report) bool { return strings.Contains(r.Update.LastCheck, "not tried again") })
	if sent := web.sent.Load(); sent > 1<<20 {
		t.Errorf("%d bytes of the rolled-back bundle were fetched again", sent)
	}

	offer(good, 1<<30)
	g.awaitConsole(t, "Slot B is confirmed", 1)
	awaitStatus("an update", func(r stats.Report) bool { return r.Update.Outcome == "updated" && r.Update.Version == "v1.2.0" })
	if kept := g.run(t, "cat /data/media/file"); kept != "kept" {
		t.Errorf("the data partition holds %q", kept)
	}
}
