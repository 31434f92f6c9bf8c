//go:build hil

package hil

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// The lines of the guest's GPIO chip. QEMU's power button is wired to the last.
const ledLine, amplifierLine, syncLine, buttonLine = 0, 1, 2, 3

const token = "known to the test alone"

func TestImagePlays(t *testing.T) {
	t.Parallel()
	takeCore(t)
	g := newGuest(t, newCard(t))
	g.realTime = true
	g.devices = []string{"-device", "bochs-display,romfile=,xres=640,yres=360", "-device", "qemu-xhci", "-drive", "if=none,id=stick,format=raw,file=" + newStick(t)}
	notepad, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(fmt.Sprintf(
		"source = \"rtp://@:%d\"\r\nlatency = \"1s\"\r\nled-pin = %d\r\namplifier-pin = %d\r\nsync-pin = %d\r\nmute-pin = %d\r\n"+
			"http = \":80\"\r\nhttp-token = %q\r\n",
		g.port, ledLine, amplifierLine, syncLine, buttonLine, token))
	testkit.Must(t, err)
	g.card.put(t, "playoutd.toml.txt", notepad)
	g.card.put(t, "system.toml", siteSettings)
	g.powerOn(t)
	g.awaitLogin(t)
	g.run(t, "udevadm settle; modprobe snd-aloop && modprobe -r gpio_keys")
	await(t, "the slate's light text on a dark card", time.Second, func() bool {
		at, lit := g.screenshot(t, "slate"), 0
		for y := 0.0; y < 1; y += 0.005 {
			if at(0.5, y)[0] > 128 {
				lit++
			}
		}
		return lit > 0 && at(0.05, 0.05)[0] > 8 && at(0.05, 0.05)[0] < 40
	})

	t.Run("system", func(t *testing.T) {
		g.expect(t, map[string]string{
			"uname -n":                       "hall",
			"systemctl --failed --no-legend": "",
			"awk '$1 ~ \"^/dev\" && $4 !~ /^ro/ { print $2 }' /proc/mounts":             "/data\n/var/lib/playoutd",
			"systemctl show --value -p LimitNICE playoutd":                              "40",
			"cut -d: -f2 /etc/passwd | sort -u":                                         "*",
			"ps -o user= -C playoutd":                                                   "playoutd",
			"ps -Lo cls= -C playoutd | grep -om1 FF":                                    "FF",
			"awk '/VmLck/ { print ($2 > 0) }' /proc/$(pidof -s playoutd)/status":        "1",
			"journalctl -qu playoutd -g 'not allowed' || true":                          "",
			"cat /sys/class/watchdog/watchdog0/state":                                   "active",
			"systemd-analyze verify /etc/systemd/system/playoutd-*.s* playoutd.service": "",
		})
	})
	t.Run("site", g.checkSite)
	t.Run("storage", g.checkStorage)
	t.Run("stream", g.checkStream)
	t.Run("saving", g.checkSaving)
	t.Run("hang", func(t *testing.T) {
		const restarts = "systemctl show --value -p NRestarts playoutd"
		if got := g.run(t, restarts); got != "0" {
			t.Fatalf("the player was restarted %s times while its sender was silent or sending", got)
		}
		g.run(t, "systemctl kill --kill-whom=main -s STOP playoutd")
		await(t, "a restart by the watchdog", 5*time.Second, func() bool { return g.run(t, restarts) != "0" })
		await(t, "the new player", 2*time.Second, func() bool { return g.run(t, "systemctl is-active playoutd || true") == "active" })
	})
	t.Run("board", func(t *testing.T) {
		checkBoard(t, g.board, fmt.Sprint(g.port), "--emulated --capture plughw:Loopback,1", "--latency 1s")
	})
}

func (g *guest) checkStream(t *testing.T) {
	defer g.logJournalIfFailed(t)
	if g.lineIsHigh(t, amplifierLine) {
		t.Error("the amplifier is on before any sound")
	}
	g.run(t, "sync")
	before := g.written(t)
	g.awaitProgramme(t)

	for _, step := range []struct {
		line int
		high bool
	}{{ledLine, true}, {amplifierLine, true}, {syncLine, true}, {syncLine, false}, {syncLine, true}} {
		await(t, fmt.Sprint("GPIO line ", step), 20*time.Millisecond, func() bool { return g.lineIsHigh(t, step.line) == step.high })
	}
	await(t, "the button to mute", 0, func() bool {
		g.ask(t, "system_powerdown", nil, nil) // a pulse of 100 ms, which a busy guest can miss
		time.Sleep(3 * time.Second)
		return !g.lineIsHigh(t, amplifierLine)
	})
	if tone := g.listen(t); tone.Seconds > 0 {
		t.Errorf("muted, but heard %+v", tone)
	}
	if n := g.written(t) - before; n != 0 {
		t.Errorf("%d bytes were written to the card while playing", n)
	}
}

// awaitProgramme sends the programme until the test ends, and waits for its colours and its tone.
func (g *guest) awaitProgramme(t *testing.T) {
	sendProgramme(t, fmt.Sprint("127.0.0.1:", g.port))
	await(t, "the programme on the screen", time.Second, func() bool {
		at := g.screenshot(t, "programme")
		return at(0.3, 0.3).Near(testkit.Red) && at(0.7, 0.3).Near(testkit.Green) && at(0.3, 0.7).Near(testkit.Blue) && at(0.7, 0.7).Near(testkit.White)
	})
	var tone testkit.Tone
	await(t, "sound on the loopback card", time.Second, func() bool {
		tone = g.listen(t)
		return tone.Seconds > 1
	})
	// FFmpeg's sine has an eighth of full scale.
	if t.Logf("heard %+v", tone); math.Abs(tone.Hz-toneHz) > 5 || math.Abs(tone.Level-0.125) > 0.04 {
		t.Error("that is not the programme's tone")
	}
}

// checkSaving changes a setting through the status API, and looks for it on the card.
func (g *guest) checkSaving(t *testing.T) {
	const noAnswer = 0 // a slow guest can outlast the server's time limit
	setVolume := func(volume int) (int, string) {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPatch, fmt.Sprintf("http://127.0.0.1:%d/api/v1/settings", g.port+1),
			strings.NewReader(fmt.Sprintf(`{"volume": %d}`, volume)))
		testkit.Must(t, err)
		request.Header.Set("Authorization", "Bearer "+token)
		request.Close = true
		response, err := http.DefaultClient.Do(request)
		if errors.Is(err, io.EOF) {
			return noAnswer, ""
		}
		testkit.Must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		testkit.Must(t, err)
		return response.StatusCode, string(body)
	}
	if code, body := setVolume(90); code != http.StatusOK && code != noAnswer {
		t.Fatalf("%d: %s", code, body)
	}
	saved := testkit.Run(t, "mtype", "-i", string(g.card)+"@@8M", "::playoutd.toml.txt")
	if !strings.Contains(saved, "volume = 90\r\n") || !strings.Contains(saved, token) {
		t.Errorf("the card holds %q", saved)
	}
	if got := g.run(t, "findmnt -no OPTIONS /boot/firmware"); !strings.HasPrefix(got, "ro,") {
		t.Errorf("the boot partition was left %s", got)
	}

	g.run(t, "systemctl stop playoutd-save.socket")
	if code, body := setVolume(80); code != http.StatusInternalServerError || !strings.Contains(body, "playoutd.toml.txt was not changed") {
		t.Errorf("with no way to save, the answer is %d: %s", code, body)
	}
}

func (g *guest) listen(t *testing.T) testkit.Tone {
	wav, err := g.command(t.Context(), "arecord -q -D plughw:Loopback,1 -f dat -B 1000000 -d 4 /tmp/heard.wav && cat /tmp/heard.wav").Output()
	testkit.Must(t, err)
	path := filepath.Join(t.TempDir(), "heard.wav")
	testkit.Must(t, os.WriteFile(path, wav, 0o644))
	return testkit.ReadWAV(t, path).Tone(0)
}

func (g *guest) lineIsHigh(t *testing.T, line int) bool {
	var dump string
	g.ask(t, "human-monitor-command", map[string]string{"command-line": "xp /1wx 0x090303fc"}, &dump) // the PL061's data register
	_, value, _ := strings.Cut(strings.TrimSpace(dump), ": ")
	levels, err := strconv.ParseUint(value, 0, 32)
	testkit.Must(t, err)
	return levels>>line&1 == 1
}

// screenshot saves the screen in folder, and returns its colour at shares of the width and height.
func (g *guest) screenshot(t *testing.T, name string) func(x, y float64) testkit.Colour {
	g.ask(t, "screendump", map[string]string{"filename": folder + name + ".ppm"}, nil)
	ppm := contents(t, folder+name+".ppm")
	var width, height int
	_, err := fmt.Sscanf(ppm, "P6\n%d %d", &width, &height)
	testkit.Must(t, err)
	pixels := []byte(ppm[len(ppm)-3*width*height:])
	return func(x, y float64) testkit.Colour {
		return testkit.Colour(pixels[3*(int(y*float64(height))*width+int(x*float64(width))):])
	}
}
