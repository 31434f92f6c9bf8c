package update

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// fakeBoard plays a stream on HDMI, in virtual time. Its fault changes what is observed.
type fakeBoard struct {
	*Updater
	t         *testing.T
	booted    string
	onTrial   bool
	started   time.Time
	fault     fault
	noDate    bool
	offer     release
	cutOff    error
	installed []time.Time
}

type fault func(up time.Duration, r *stats.Report, o *observation)

func onFakeBoard(t *testing.T, name string, test func(*testing.T, *fakeBoard)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			folder := t.TempDir()
			b := &fakeBoard{t: t, booted: "A", started: time.Now(), offer: release{"v1.1.0", "2"}}
			b.Updater = &Updater{system: b, running: release{"v1.0.0", "1"}, console: io.Discard,
				card: filepath.Join(folder, "card"), statusPath: filepath.Join(folder, "status")}
			testkit.Must(t, os.WriteFile(b.card, nil, 0o600))
			test(t, b)
		})
	})
}

func (b *fakeBoard) slot() (string, bool)            { return b.booted, b.onTrial }
func (b *fakeBoard) dateIsKnown() bool               { return !b.noDate }
func (b *fakeBoard) inspect(string) (release, error) { return b.offer, nil }
func (b *fakeBoard) markGood() error                 { b.onTrial = false; return nil }
func (b *fakeBoard) restart() error                  { return nil }
func (b *fakeBoard) lock() (io.Closer, error)        { return io.NopCloser(nil), nil }

func (b *fakeBoard) install(string) error {
	b.installed = append(b.installed, time.Now().UTC())
	return b.cutOff
}

// observe passes a real report through JSON, which holds the two sets of field names together.
func (b *fakeBoard) observe() observation {
	up := time.Since(b.started)
	o := observation{PID: 1, hasAddress: true, hasRoutedAddress: true}
	r := stats.Report{State: stats.Playing}
	r.Audio.Device.Name, r.Video.Device.Name = "hdmi:CARD=vc4hdmi0", "HDMI-A-1"
	r.Audio.SecondsPlayed, r.Video.FramesShown, r.Video.Network.Packets = up.Seconds(), uint64(up.Seconds()), uint64(up.Seconds())
	if b.fault != nil {
		b.fault(up, &r, &o)
	}
	text, err := json.Marshal(r)
	testkit.Must(b.t, errors.Join(err, json.Unmarshal(text, &o.Report)))
	return o
}

func (b *fakeBoard) boot(slot string, onTrial bool, f fault) error {
	b.booted, b.onTrial, b.fault, b.started = slot, onTrial, f, time.Now()
	return b.Confirm()
}

func (b *fakeBoard) status() (s stats.Update) {
	text, err := os.ReadFile(b.statusPath)
	testkit.Must(b.t, errors.Join(err, json.Unmarshal(text, &s)))
	return s
}

func (b *fakeBoard) pullFor(d time.Duration, window string, turn float64) {
	w, err := ParseWindow(window)
	testkit.Must(b.t, err)
	ctx, stop := context.WithTimeout(b.t.Context(), d)
	defer stop()
	b.Pull(ctx, "url", w, turn, nil)
}

func noCard(_ time.Duration, r *stats.Report, _ *observation) {
	r.Audio = stats.Audio{Device: stats.Device{Problem: "no card"}}
}

func senderOff(_ time.Duration, r *stats.Report, _ *observation) {
	r.State, r.Audio.SecondsPlayed, r.Video.FramesShown, r.Video.Network.Packets = stats.Waiting, 0, 0, 0
}

func noScreen(_ time.Duration, r *stats.Report, _ *observation) {
	r.Video.Device.Problem, r.Video.FramesShown = "no display", 0
}

func onJack(_ time.Duration, r *stats.Report, _ *observation) { r.Audio.Device.Name = "Headphones" }

func tvOff(up time.Duration, r *stats.Report, o *observation) {
	noCard(up, r, o)
	noScreen(up, r, o)
	o.displayOff = true
}

func TestMain(m *testing.M) {
	time.Local = time.UTC
	m.Run()
}

func TestTrial(t *testing.T) {
	type report = stats.Report
	for name, c := range map[string]struct {
		before, after fault
		blamed        ability // empty if it is confirmed
	}{
		"all works":           {},
		"sender off":          {after: senderOff},
		"TV off":              {after: tvOff},
		"never had sound":     {before: noCard, after: noCard},
		"sound card lost":     {after: noCard, blamed: soundCard},
		"screen lost":         {after: noScreen, blamed: screen},
		"HDMI sound on jack":  {after: onJack, blamed: hdmiSound},
		"jack lost, TV off":   {before: onJack, after: tvOff, blamed: soundCard},
		"card open, no sound": {after: func(_ time.Duration, r *report, _ *observation) { r.Audio.SecondsPlayed = 0 }, blamed: streamSound},
		"only the fallback":   {after: func(_ time.Duration, r *report, _ *observation) { r.State = stats.Fallback }, blamed: streamPictures},
		"config refused":      {after: func(_ time.Duration, _ *report, o *observation) { o.BadSettings = true }, blamed: settings},
		"DHCP lost":           {after: func(_ time.Duration, _ *report, o *observation) { o.hasRoutedAddress = false }, blamed: routedAddress},
		"crashes every 20 s":  {after: func(up time.Duration, _ *report, o *observation) { o.PID += int(up.Seconds()) / 20 }, blamed: player},
		"late stream is silent": {blamed: streamSound, after: func(up time.Duration, r *report, o *observation) {
			if r.Audio.SecondsPlayed = 0; up < time.Minute {
				senderOff(up, r, o)
			}
		}},
		"sender comes at the last moment": {after: func(up time.Duration, r *report, o *observation) {
			if up < patience-time.Second {
				senderOff(up, r, o)
			} else if up < patience+10*time.Second {
				r.Video.FramesShown = 0
			}
		}},
	} {
		onFakeBoard(t, name, func(t *testing.T, b *fakeBoard) {
			b.fault = c.before
			testkit.Must(t, b.Install("file"))
			err, want := b.boot("B", true, c.after), "updated"
			if took := time.Since(b.started); (err != nil) != (c.blamed != "") || b.onTrial != (err != nil) || took < proof || took > patience+proof {
				t.Fatalf("after %v: %v", took, err)
			}
			if err != nil {
				want = "rolled-back"
				testkit.Must(t, b.boot("A", false, nil))
			}
			if s := b.status(); s.Outcome != want || s.Version != "v1.1.0" || !strings.Contains(s.Reason, string(c.blamed)) {
				t.Errorf("the status is %+v", s)
			}
		})
	}
	onFakeBoard(t, "installed with no record", func(t *testing.T, b *fakeBoard) {
		if err := b.boot("B", true, noCard); err != nil || b.status().Outcome != "updated" {
			t.Errorf("%v, %+v", err, b.status())
		}
	})
}

func TestPull(t *testing.T) {
	onFakeBoard(t, "a rolled-back version only when asked", func(t *testing.T, b *fakeBoard) {
		b.pullFor(time.Hour, "", 0.5)
		testkit.Must(t, b.boot("A", false, nil)) // B had no kernel
		b.pullFor(day, "", 0.5)
		if s := b.status(); len(b.installed) != 1 || s.Outcome != "rolled-back" || !strings.Contains(s.LastCheck, "not tried again") {
			t.Errorf("%d installs, %+v", len(b.installed), s)
		}
		if err := b.Install("url"); err != nil || len(b.installed) != 2 {
			t.Errorf("asked for by hand: %v", err)
		}
	})
	onFakeBoard(t, "a cut download again, each hour of its turn", func(t *testing.T, b *fakeBoard) {
		b.cutOff = errors.New("connection reset")
		time.Sleep(12 * time.Hour)
		b.pullFor(day, "23:00 - 3:00", 0.25)
		var times []string
		for _, at := range b.installed {
			times = append(times, at.Format("15:04"))
		}
		if got := strings.Join(times, " "); got != "23:30 00:30 01:30 02:30" || b.status().Outcome != "failed" {
			t.Errorf("tried at %s, %+v", got, b.status())
		}
	})
	for name, prepare := range map[string]func(*fakeBoard){
		"not known": func(b *fakeBoard) { b.noDate = true },
		"on trial":  func(b *fakeBoard) { b.onTrial = true },
		"not newer": func(b *fakeBoard) { b.offer = release{"v0.9.0", "3"} },
	} {
		onFakeBoard(t, name, func(t *testing.T, b *fakeBoard) {
			prepare(b)
			if b.pullFor(2*time.Hour, "00:00-23:59", 0); len(b.installed) != 0 || !strings.Contains(b.status().LastCheck, name) {
				t.Errorf("%d installs, %+v", len(b.installed), b.status())
			}
		})
	}
}

func TestOrderOfReleases(t *testing.T) {
	for _, pair := range [][2]release{
		{{"v1.9.0", "2"}, {"v1.10.0", "1"}}, {{"v1.2.0-rc1", "1"}, {"v1.2.0", "2"}}, {{"v1.2.0", "1"}, {"v1.2.0-3-gabc", "2"}},
		{{"999ffff", "1"}, {"147ca7c", "2"}}, {{"147ca7c", ""}, {"v1.0", "1"}},
	} {
		if older, newer := pair[0], pair[1]; !newer.newerThan(older) || older.newerThan(newer) || newer.newerThan(newer) {
			t.Errorf("%v must come before %v", older, newer)
		}
	}
}

func TestTornRecordLeavesTheOneBefore(t *testing.T) {
	onFakeBoard(t, "installing", func(t *testing.T, b *fakeBoard) {
		testkit.Must(t, b.Install("file"))
		card, err := os.ReadFile(b.card)
		testkit.Must(t, err)
		card[recordOffsets[0]+recordSize-1]++
		testkit.Must(t, errors.Join(os.WriteFile(b.card, card, 0o600), b.boot("A", false, nil)))
		if r := readRecord(b.card); r.Outcome != failed || r.Version != "v1.1.0" || r.Rejected != nil {
			t.Errorf("%+v", r)
		}
	})
}

func TestComplaintsHoldNoSecrets(t *testing.T) {
	_, err := run("sh", "-c", "echo noise >&2; echo 'no https://me:secret@host/a?token=secret here' >&2; exit 1")
	if want := "sh: no https://xxxxx@host/a?xxxxx here"; err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}
