package audio_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// helpersOf returns the sound helpers that a process has.
func helpersOf(parent int) (pids []int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range paths {
		stat, _ := os.ReadFile(path) // it may have ended
		if f := strings.Fields(string(stat)); len(f) > 3 && f[1] == "(playoutd-audio)" && f[2] != "Z" && f[3] == strconv.Itoa(parent) {
			pid, _ := strconv.Atoi(f[0])
			pids = append(pids, pid)
		}
	}
	return pids
}

func onlyHelper(t *testing.T) (pid int) {
	testkit.Eventually(t, "a single helper", func() bool {
		pids := helpersOf(os.Getpid())
		if len(pids) == 1 {
			pid = pids[0]
		}
		return pid != 0
	})
	return pid
}

func awaitFailure(t *testing.T, out *audio.Output) {
	start := time.Now()
	testkit.Eventually(t, "the failure to be noticed", func() bool { return out.Err() != nil })
	t.Logf("after %v: %v", time.Since(start), out.Err())
	testkit.Eventually(t, "the helper to end", func() bool { return helpersOf(os.Getpid()) == nil })
}

func awaitProgress(t *testing.T, out *audio.Output) {
	from := out.Taken()
	testkit.Eventually(t, "the card to play", func() bool {
		testkit.Must(t, out.Err())
		return out.Taken() > from+4800
	})
}

func TestCardVanishesAndReturns(t *testing.T) {
	c := defaultCard(t)
	out := open(t, audio.Options{})
	c.tell(t, "unplugged")
	awaitFailure(t, out)

	var helpers []int
	for _, device := range []string{"auto", "default", "auto"} {
		if _, err := audio.Open(audio.Options{Device: device}); !errors.Is(err, audio.ErrAbsent) {
			t.Fatalf("%s gave %v", device, err)
		}
		helpers = append(helpers, onlyHelper(t))
	}
	if len(slices.Compact(helpers)) > 1 {
		t.Error("each try started a process")
	}
	c.plugIn(t)
	awaitProgress(t, open(t, audio.Options{}))
}

func TestDriverHangs(t *testing.T) {
	c := defaultCard(t)
	out := open(t, audio.Options{})
	c.tell(t, "hung")
	awaitFailure(t, out)
}

func TestCloseEndsAHungDriver(t *testing.T) {
	c := defaultCard(t)
	out := open(t, audio.Options{})
	c.tell(t, "hung")
	start := time.Now()
	_ = out.Close() // it may or may not have noticed
	t.Log("closed in", time.Since(start))
	testkit.Eventually(t, "the helper to end", func() bool { return helpersOf(os.Getpid()) == nil })
}

func TestDriverCrashes(t *testing.T) {
	defaultCard(t)
	out := open(t, audio.Options{})
	testkit.Must(t, syscall.Kill(onlyHelper(t), syscall.SIGKILL))
	awaitFailure(t, out)
}

func TestDeviceWithoutAClockIsRefused(t *testing.T) {
	configure(t, "pcm.default.type null")
	awaitFailure(t, open(t, audio.Options{}))
}

func TestCardRunsDryAndIgnoresTheTerminal(t *testing.T) {
	defaultCard(t)
	out := open(t, audio.Options{})
	helper := onlyHelper(t)
	awaitProgress(t, out)
	for _, ok := out.NextPosition(); ok; {
		_, ok = out.NextPosition()
	}
	testkit.Must(t, syscall.Kill(helper, syscall.SIGINT))
	testkit.Must(t, syscall.Kill(helper, syscall.SIGSTOP))
	time.Sleep(80 * time.Millisecond) // twice the card's buffer
	testkit.Must(t, syscall.Kill(helper, syscall.SIGCONT))
	testkit.Eventually(t, "a slipped position", func() bool {
		p, _ := out.NextPosition()
		return p.Slipped
	})
	awaitProgress(t, out)
}

const parentVariable = "TEST_PLAY_UNTIL_KILLED"

func playUntilKilled() {
	if _, err := audio.Open(audio.Options{}); err != nil {
		log.Fatal(err)
	}
	fmt.Print("playing")
	time.Sleep(testkit.Patience)
	os.Exit(1)
}

func TestHelperIsSilentAndDiesWithItsParent(t *testing.T) {
	c := newCard(t, 48000, 2)
	configure(t, "pcm.broken.type nonesuch\npcm.default "+c.definition())
	t.Setenv(parentVariable, "1")
	parent := testkit.Start(t, os.Args[0])
	testkit.Eventually(t, "the parent to play", func() bool { return parent.Output() != "" })
	helpers := helpersOf(parent.PID())
	c.tell(t, "hung")
	parent.Kill()
	if len(helpers) != 1 || parent.Output() != "playing" {
		t.Fatalf("helpers %v", helpers)
	}
	testkit.Eventually(t, "the helper to end", func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", helpers[0]))
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestChoosingByName(t *testing.T) {
	away := newCard(t, 48000, 2)
	away.tell(t, "unplugged")
	configure(t, fmt.Sprintf("pcm.default %s\npcm.foyer_hdmi %s\npcm.away_hdmi %s\npcm.default.hint.description \"Main hall\"",
		newCard(t, 48000, 2).definition(), newCard(t, 44100, 2).definition(), away.definition()))

	devices, err := audio.Devices()
	testkit.Must(t, err)
	if want := []audio.Device{{Name: "default", Description: "Main hall"}, {Name: "foyer_hdmi"}}; !slices.Equal(devices, want) {
		t.Errorf("devices %q, want %q", devices, want)
	}
	for _, name := range []string{"nonesuch", `a"b\`, "two\nlines"} {
		_, err = audio.Open(audio.Options{Device: name})
		if text := fmt.Sprint(err); errors.Is(err, audio.ErrAbsent) || !strings.Contains(text, `"default", "foyer_hdmi"`) || strings.Contains(text, "\n") {
			t.Errorf("%q gave %v", name, err)
		}
	}
	for _, c := range []struct {
		options audio.Options
		want    string
	}{
		{audio.Options{Device: "FOYER"}, "foyer_hdmi"},
		{audio.Options{Device: "main hall"}, "default"},
		{audio.Options{Prefer: []string{"usb", "hdmi"}}, "foyer_hdmi"},
		{audio.Options{Prefer: []string{"away"}}, "default"},
	} {
		out := open(t, c.options)
		if out.Name() != c.want {
			t.Errorf("%+v opened %s, not %s", c.options, out.Name(), c.want)
		}
		testkit.Must(t, out.Close())
	}
}
