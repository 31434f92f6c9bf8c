package selftest

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"periph.io/x/conn/v3/gpio"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine"
)

func expect(t *testing.T, got checklist.Finding, verdict checklist.Verdict, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if got.Verdict != verdict || !strings.Contains(got.Reason, part) {
			t.Errorf("got %v, want %s with %q", got, verdict, part)
		}
	}
}

// loop simulates a card that runs 80 ppm fast, reports 30 ms and takes 42.
func loop(gain float32, lostMark int) (playback, recording) {
	const rate, period = 16000, 1 / (16000 * 1.00008)
	random := rand.New(rand.NewPCG(1, 2))
	late := func() float64 { return 0.004 * float64(random.IntN(3)) }
	played, heard := playback{rate: rate}, recording{samples: make([]float32, 4*rate)}
	for frame := 0.0; frame < 4*rate; frame += 160 {
		at := 100 + frame*period
		played.taken = append(played.taken, reading{frame, at + late()})
		played.reported = append(played.reported, reading{frame, at + 0.030 + late()})
		heard.clock = append(heard.clock, reading{frame, at + late()})
	}
	for i := range heard.samples {
		heard.samples[i] = 0.002 * (random.Float32() - 0.5)
	}
	for n := 1; n <= 6; n++ {
		played.marks = append(played.marks, float64(n*rate/2))
		for i, v := range chirp(rate) {
			if n != lostMark {
				heard.samples[n*rate/2+42*rate/1000+i] += gain * v
			}
		}
	}
	return played, heard
}

func TestSoundIsMeasuredThroughNoiseAndLateReadings(t *testing.T) {
	expect(t, tester{}.judgeSound(loop(-0.05, 0)), pass, "6 of 6", "latency 42.0 ms", "+12.0 ms", "+80 ppm")
	expect(t, tester{}.judgeSound(loop(1, 3)), fail, "5 of 6", "not steady")
	expect(t, tester{Options: Options{Emulated: true}}.judgeSound(loop(0, 0)), fail, "check the cable")
}

func TestMissedVblanksFail(t *testing.T) {
	const refresh = 20 * time.Millisecond
	flips := func(vblanks ...int) (times []syncengine.Time) {
		for _, n := range vblanks {
			times = append(times, syncengine.Time(n)*syncengine.Time(refresh))
		}
		return times
	}
	expect(t, tester{}.judgeFlips("kms", refresh, flips(1, 2, 3, 4)), pass, "50.00 a second")
	expect(t, tester{}.judgeFlips("kms", refresh, flips(1, 2, 5, 6)), fail, "2 vblanks missed")
	expect(t, tester{}.judgeFlips("kms", 0, flips(1, 2, 3)), skip, "no vblank")
}

// wired is an input that another pin drives.
type wired struct {
	testkit.Pin
	driver *testkit.Pin
}

func (w *wired) Read() gpio.Level { return w.driver.Read() }

func TestJumperMustBeThere(t *testing.T) {
	driver := &testkit.Pin{}
	out := device.NewLine(driver, false)
	expect(t, judgeJumper("5", "6", out, device.NewLine(&wired{driver: driver}, false)), pass, "followed")
	expect(t, judgeJumper("5", "6", out, device.NewLine(&testkit.Pin{}, false)), fail, "check the wire")
}

func TestClipDecodesWhole(t *testing.T) {
	expect(t, tester{Options: Options{Emulated: true}}.decode(), pass, "times real time")
}

func TestPathsNamesEachDecoder(t *testing.T) {
	expect(t, tester{Options: Options{Video: "virtual", Audio: "virtual"}}.paths(), pass, "H.264 by h264", "H.265 by h265", "sound on virtual")
}
