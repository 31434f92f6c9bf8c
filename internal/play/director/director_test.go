package director

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

// bench is a director on a desk that only takes notes, in virtual time.
// A source whose name has "dead" gives nothing, and one with "bad" cannot be opened.
type bench struct {
	*Director
	began, now syncengine.Time
	date       time.Time
	dateKnown  bool
	source     player.Source
	told       []string
}

func newBench(t testing.TB, inStep bool, change func(*config.Settings)) *bench {
	b := &bench{began: monotime.Now()}
	b.now = b.began
	open := func(name string, _ bool) (player.Source, error) {
		if strings.Contains(name, "bad") {
			return player.Source{Name: name}, errors.New("it is bad")
		}
		return player.Source{Name: input.Redact(name)}, nil
	}
	options := Options{
		Settings: config.Defaults(), Log: slog.New(slog.DiscardHandler), Open: open, OpenMain: open, InStep: inStep,
		Date: func() (time.Time, bool) { return b.date, b.dateKnown },
	}
	change(&options.Settings)
	testkit.Must(t, Check(&options.Settings))
	b.Director = New(options)
	testkit.Must(t, b.Start(b))
	if list := b.List(); list != nil { // Start read the real clock
		b.began = list.timeline.cuedAt
		b.now = b.began
	}
	return b
}

func (b *bench) Play(source player.Source, at syncengine.Time) {
	b.source = source
	b.told = append(b.told, fmt.Sprintf("%s %.0f>%.0f", strings.TrimPrefix(source.Name, "rtsp://"), b.now.Sub(b.began).Seconds(), max(at, b.now).Sub(b.began).Seconds()))
}
func (b *bench) PlayGrid(player.Grid) { b.told = append(b.told, "grid") }
func (b *bench) TurnOff(string)       { b.source, b.told = player.Source{Name: "off"}, append(b.told, "off") }
func (b *bench) Pause()               { b.told = append(b.told, "pause") }

func (b *bench) Source() (session.Condition, time.Duration) {
	if strings.Contains(b.source.Name, "dead") {
		return session.Condition{}, 0
	}
	return session.Condition{Flowing: true, Heard: b.now}, 0
}

func (b *bench) run(d time.Duration) (err error) {
	for end := b.now.Add(d); b.now < end && err == nil; {
		b.now = b.now.Add(listStep)
		err = b.List().step(b.now)
	}
	return err
}

func (b *bench) playing() stats.Playlist {
	var r stats.Report
	b.List().report(b.now, &r)
	return *r.Playlist
}

func (b *bench) expect(t *testing.T, told, asRun string) {
	t.Helper()
	var log []string
	for _, r := range b.AsRun() {
		log = append(log, fmt.Sprintf("%s %s %.0f", strings.TrimPrefix(r.Name, "rtsp://"), r.Outcome, r.Seconds))
	}
	if got := strings.Join(b.told, ", "); got != told || strings.Join(log, ", ") != asRun {
		t.Errorf("the desk was told: %s\nas run: %s", got, strings.Join(log, ", "))
	}
}

func live(names ...string) func(*config.Settings) {
	return func(s *config.Settings) {
		for _, name := range names {
			s.Playlist = append(s.Playlist, "rtsp://"+name)
		}
		s.LiveTime = config.Duration(10 * time.Second)
	}
}

func TestItemsAreCuedAheadAndThoseThatFailAreSkipped(t *testing.T) {
	b := newBench(t, false, live("a", "bad", "b for 20s", "dead", "c"))
	if err := b.run(time.Minute); !errors.Is(err, ErrFinished) {
		t.Errorf("it ended with %v", err)
	}
	b.expect(t, "a 0>0, b 7>10, dead 27>30, c 35>35", "bad skipped 0, a played 10, b played 20, dead skipped 0, c played 10")

	if err := newBench(t, false, live("bad", "dead")).run(time.Minute); err == nil || !strings.Contains(err.Error(), "nothing in the playlist can play") {
		t.Errorf("a list with nothing to play ended with %v", err)
	}
}

func TestTheOperatorsControls(t *testing.T) {
	b := newBench(t, false, live("a", "b", "c"))
	l := b.List()
	for _, act := range []func() error{
		func() error { return l.Next(b.now) }, func() error { return l.Pause(b.now, true) }, func() error { return l.Pause(b.now, false) },
		func() error { return l.Previous(b.now) }, func() error { return l.GoTo(b.now, 3) },
	} {
		testkit.Must(t, errors.Join(b.run(3*time.Second), act()))
	}
	if p := b.playing(); l.GoTo(b.now, 4) == nil || p.Item != 3 || p.Next != "" {
		t.Errorf("%+v", p)
	}
	b.expect(t, "a 0>0, b 3>3, pause, b 9>9, a 12>12, c 15>15", "a cut 3, b cut 3, b cut 3, a cut 3")
}

func TestAnEditKeepsThePlaceAndThePasswords(t *testing.T) {
	b := newBench(t, false, live("me:secret@a", "b"))
	testkit.Must(t, b.run(time.Second))
	p := b.Playlist()
	if strings.Contains(fmt.Sprint(p, b.playing(), b.List().Items(9)), "secret") {
		t.Errorf("the password shows in %v", p)
	}
	edit, err := b.EditPlaylist(Playlist{Items: []string{"rtsp://new", " ", p.Items[0] + " for 5s", "rtsp://c"}})
	testkit.Must(t, err)
	if saved := fmt.Sprint(edit()["playlist"]); saved != "[rtsp://new rtsp://me:secret@a for 5s rtsp://c]" || len(b.told) != 1 || b.playing().Next != "rtsp://c" {
		t.Errorf("it saves %s, told %v, and plays %+v", saved, b.told, b.playing())
	}
}

func TestAYearFromABootWithNoDate(t *testing.T) {
	b := newBench(t, false, func(s *config.Settings) {
		s.Source, s.TimeZone, s.Hours = "rtsp://usual", "America/New_York", []string{"08:00-22:00"}
		s.Entries = []config.ScheduleEntry{{Days: "sun", Hours: "01:30-03:30", Play: []string{"rtsp://late"}}}
	})
	var r stats.Report
	if b.Report(&r); b.source.Name != "rtsp://usual" || r.Schedule.DateKnown || !strings.Contains(r.Schedule.Problem, "default plays") {
		t.Errorf("with no date it plays %s, and says %+v", b.source.Name, r.Schedule)
	}
	const step = 10 * time.Minute
	spent := map[string]time.Duration{}
	for b.date, b.dateKnown = time.Date(2027, 1, 1, 5, 0, 0, 0, time.UTC), true; b.date.Before(time.Date(2028, 1, 1, 5, 0, 0, 0, time.UTC)); b.date = b.date.Add(step) {
		testkit.Must(t, b.followSchedule())
		if spent[b.source.Name] += step; b.Off() != (b.source.Name == "off") {
			t.Fatalf("at %v the TV and the screen disagree", b.date)
		}
	}
	// Spring takes an hour of one Sunday's, and autumn repeats half an hour of another's.
	if spent["rtsp://usual"] != 365*14*time.Hour || spent["rtsp://late"] != 52*2*time.Hour-30*time.Minute || len(b.told) != 2+2*365+2*53 {
		t.Errorf("%d changes, and the year went to %v", len(b.told), spent)
	}
	var printed strings.Builder
	testkit.Must(t, PrintSchedule(&printed, &b.settings, "2027-03-14", b.date, 1))
	if !strings.Contains(printed.String(), "Sun 2027-03-14  01:30-03:30 EST  entry 1") || strings.Count(printed.String(), "\n") != 5 {
		t.Errorf("it printed\n%s", &printed)
	}
}

func TestMembersComeToOnePlaceWheneverTheyStart(t *testing.T) {
	const transit = 40 * time.Millisecond
	for late := time.Duration(0); late < 25*time.Second; late += 350 * time.Millisecond {
		looped := func(s *config.Settings) { live("a", "b", "c", "d")(s); s.Loop, s.Shuffle = true, true }
		members := []*bench{newBench(t, true, looped), newBench(t, true, looped)}
		testkit.Must(t, members[0].run(late))
		talk := func(d time.Duration, what string) {
			for range d / (5 * transit) {
				for i, from := range members {
					cue, to := from.List().Cue(from.now), members[1-i]
					testkit.Must(t, errors.Join(from.run(2*listStep), to.run(2*listStep)))
					to.List().Hear(cue, to.now.Add(transit-2*listStep))
				}
			}
			a, b := members[0].List().Cue(members[0].now), members[1].List().Cue(members[1].now)
			if apart := (a.Position - b.Position).Abs(); a.Timeline != b.Timeline || a.Paused != b.Paused || apart > transit || a.Start == b.Start && a.Turn != b.Turn {
				t.Fatalf("%v late, after %s: %+v and %+v", late, what, a, b)
			}
		}
		if talk(time.Minute, "the start"); late > 2*sameAge && members[0].List().Cue(members[0].now).Position < late+time.Minute {
			t.Fatalf("the member that was %v ahead gave way", late)
		}
		testkit.Must(t, members[1].List().Previous(members[1].now))
		talk(2*time.Second, "a jump")
		testkit.Must(t, members[0].List().Pause(members[0].now, true))
		talk(2*time.Second, "a pause")
		testkit.Must(t, members[1].List().Pause(members[1].now, false))
		talk(2*time.Second, "its end")
	}
}

// BenchmarkStart is the time from a folder's name to its first item being handed to the player.
func BenchmarkStart(b *testing.B) {
	for _, items := range []int{10, 10_000} {
		dir := b.TempDir()
		for i := range items {
			testkit.Must(b, os.WriteFile(filepath.Join(dir, fmt.Sprintf("clip %d.mp4", i)), nil, 0o600))
		}
		b.Run(fmt.Sprint(items), func(b *testing.B) {
			for b.Loop() {
				newBench(b, false, func(s *config.Settings) { s.Source = dir })
			}
		})
	}
}
