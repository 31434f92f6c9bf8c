package fleet

import (
	"encoding/json"
	"flag"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var players = flag.Int("players", 3, "the size of the fleet")

func TestAFleetIsFoundChangedAndWatchedThroughARestartOfItsBroker(t *testing.T) {
	s, n := newSite(t), *players
	open := fmt.Sprintf("listener 1883 %s\nallow_anonymous true", s.desk.IPv4)
	broker := s.startBroker(open)
	s.publish("playoutd/screen-00/set", `{"mute": true}`, "--retain")
	var all []*testkit.Process
	for i := range n {
		flags := "rtp://@:5004 --video none"
		if i == 0 { // its latency rides out a busy test machine
			flags = testkit.MakeClip(t, "clip.mp4", "-an -c:v libx264 -preset ultrafast") + " --loop --video virtual --latency 1s"
		}
		all = append(all, s.play(s.lan.Host(), fmt.Sprintf("screen-%02d", i), fmt.Sprintf("%s --http :8080 --mqtt mqtt://%s", flags, s.desk.IPv4)))
	}
	w := s.watch("#")
	w.await(n, "/online", "true")
	w.await(1, "/status", `"state":"playing"`)
	w.await(n, "/volume/config", `"command_topic":"playoutd/screen-`)

	began := time.Now()
	listed, ok := s.fleet()
	t.Logf("fleet listed %d players in %s", len(listed), time.Since(began))
	if !ok || len(listed) != n || listed[0].Name != "screen-00" || listed[0].State != "playing" || listed[1].Reason == "" || listed[1].Source != "rtp://@:5004" || listed[1].Version == "" {
		t.Fatalf("%+v", listed)
	}
	if changed, ok := s.fleet("--set", `{"volume": 37}`); !ok || len(changed) != n || !changed[n-1].Changed {
		t.Errorf("%+v", changed)
	}
	w.await(n, "/status", `"volume":37,"muted":false`) // so the retained command was not carried out

	const set = "playoutd/screen-01/set"
	for _, c := range [][2]string{
		{`{"volume": 900}`, "volume"}, {`{"identify": {"seconds": 1}}`, `"ok":true`}, {`{"reboot": {}}`, "no such command"},
		{`{"pattern": {"on": false}}`, `"ok":true`}, {`{"source": "` + strings.Repeat("x", 1<<20) + `"}`, "up to 8 KiB"}, {`{"mute": true}`, `"ok":true`},
	} {
		s.publish(set, c[0])
		w.await(1, "screen-01/result", c[1])
	}
	w.await(1, "screen-01/status", `"volume":37,"muted":true`)

	before := s.status(listed[0].Address)
	broker.Kill()
	w.Kill()
	s.startBroker(open)
	w = s.watch("playoutd/+/online")
	w.await(n, "/online", "true")
	after := s.status(listed[0].Address)
	t.Logf("across the restart: %d pictures shown in %.2f s, %d skipped, %d repeated", after.Video.FramesShown-before.Video.FramesShown,
		after.UptimeSeconds-before.UptimeSeconds, after.Video.FramesSkipped-before.Video.FramesSkipped, after.Video.FramesRepeated-before.Video.FramesRepeated)
	if after.State != "playing" || after.Video.FramesShown <= before.Video.FramesShown {
		t.Errorf("it is %s", after.State)
	}

	all[1].Kill()
	if code := all[2].Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
	w.await(2, "/online", "false")
	if rows, ok := s.fleet("--set", `{"mute": true}`, listed[0].Address, listed[1].Address); ok || len(rows) != 2 || rows[0].Error == "" || rows[0].Changed || !rows[1].Changed {
		t.Errorf("with one gone: %+v", rows)
	}
}

func (s *site) status(address string) (status httpapi.Status) {
	s.t.Helper()
	time.Sleep(300 * time.Millisecond) // for a fresh sample
	printed, _ := s.run(s.program, "status", "--json", "--http", address)
	testkit.Must(s.t, json.Unmarshal([]byte(printed), &status))
	return status
}

func TestWithTrustTheTokenGoesOnlyToKnownPlayers(t *testing.T) {
	s := newSite(t)
	const idle = "rtp://@:5004 --video none --http :8443"
	host := s.lan.Host()
	known := s.play(host, "known", idle+" --https")
	s.awaitOutput(known, "https://")
	certificates, _ := s.run(s.program, "fleet", "--certificates", "--timeout", "20s", host.IPv4.String()+":8443")
	trust := s.write("players.pem", "%s", certificates)
	known.Stop() // its certificate must outlast it
	for _, p := range []*testkit.Process{s.play(host, "known", idle+" --https"), s.play(s.lan.Host(), "new", idle+" --https"), s.play(s.lan.Host(), "plain", idle)} {
		s.awaitOutput(p, "status page")
	}
	rows, ok := s.fleet("--tls-trust", trust, "--set", `{"volume": 5}`)
	if ok || len(rows) != 3 || !strings.Contains(rows[0].Error, "was not asked") || !strings.HasPrefix(rows[1].Error, "the certificate of") || rows[2].Name != "known" || !rows[2].Changed {
		t.Errorf("%+v", rows)
	}
}

func TestABrokerWithTLSAndALoginSaysWhatIsWrong(t *testing.T) {
	s := newSite(t)
	// The broker borrows a certificate that a player has made.
	s.awaitOutput(s.play(s.desk, "broker", "rtp://@:5004 --video none --http 8443 --https"), "https://")
	certificate, logins := filepath.Join(s.folder, "broker", "https.pem"), filepath.Join(s.folder, "logins")
	testkit.Run(t, "mosquitto_passwd", "-c", "-b", logins, "board", "p@ss/word")
	s.startBroker(fmt.Sprintf("listener 8883\ncertfile %s\nkeyfile %[1]s\npassword_file %s", certificate, logins))
	flags := fmt.Sprintf("rtp://@:5004 --video none --mqtt mqtts://board@%s --mqtt-password ", s.desk.IPv4)
	s.awaitOutput(s.play(s.lan.Host(), "untrusting", flags+"p@ss/word"), "add --mqtt-trust")
	s.awaitOutput(s.play(s.lan.Host(), "mistaken", flags+"wrong --mqtt-trust "+certificate), "refused the login")
	good := s.play(s.lan.Host(), "good", flags+"p@ss/word --mqtt-trust "+certificate)
	w := s.watch("#")
	if w.await(1, "playoutd/good/online", "true"); strings.Contains(good.Output()+w.Output(), "p@ss") {
		t.Error("the password is shown")
	}
}

func TestAPlaylistAndAnInterruptTakeCommandsByMQTT(t *testing.T) {
	s := newSite(t)
	s.startBroker("")
	clip := testkit.MakeClip(t, "clip.mp4", "-an -c:v libx264 -preset ultrafast")
	settings := s.write("playoutd.toml", "name = 'shop'\nmqtt = '127.0.0.1'\naudio = 'none'\nvideo = 'virtual'\n"+
		"source = 'a.png'\nplaylist = ['b.png']\nstill-time = '1h'\n[[interrupt]]\nname = 'door bell'\nsource = %q\n", clip)
	testkit.Run(t, "ffmpeg", "-v", "error", "-i", clip, "-frames:v", "1", filepath.Join(s.folder, "a.png"), "-frames:v", "1", filepath.Join(s.folder, "b.png"))
	s.desk.Start(s.program, "run", "--config", settings)
	w := s.watch("playoutd/#")
	w.await(1, "/status", `"item":1,`)
	s.publish("playoutd/shop/set", `{"playlist/next": {}}`)
	w.await(1, "/status", `"item":2,`)
	s.publish("playoutd/shop/set", `{"interrupts/door bell": {"on": true}}`)
	testkit.Eventually(t, "the interrupt to leave its idle state", func() bool {
		return regexp.MustCompile(`"door bell","state":"(starting|on-air)`).MatchString(w.Output())
	})
	s.publish("playoutd/shop/set", `{"volume": 12}`)
	w.await(1, "/status", `"volume":12,`)
	if saved := read(t, settings); !strings.Contains(saved, "volume = 12") {
		t.Errorf("the change was not saved:\n%s", saved)
	}
}
