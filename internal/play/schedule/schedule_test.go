package schedule

import (
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

var shop = config.Schedule{
	TimeZone: "Europe/Berlin", Hours: []string{"Mon–Fri 8am to 6pm", "sat 09:30-13:00"},
	Entries: []config.ScheduleEntry{
		{Name: "night", Days: "saturdays", Hours: "22:00-02:30", Play: []string{"n"}},
		{Name: "sale", Dates: "2027-12-20 to 2027-12-27", Hours: "10-12, 14-16", Priority: 1, Play: []string{"s"}},
		{Name: "closed", Dates: "12-25..01-01", Priority: 2, Off: true},
	},
}

// byHand is the shop's schedule, written out.
func byHand(t time.Time) string {
	day, hour := t.Weekday(), float64(t.Hour())+float64(t.Minute())/60
	switch december := t.Month() == time.December; {
	case december && t.Day() >= 25 || t.YearDay() == 1:
		return "closed"
	case december && t.Year() == 2027 && t.Day() >= 20 && (hour >= 10 && hour < 12 || hour >= 14 && hour < 16):
		return "sale"
	case day == time.Saturday && hour >= 22 || day == time.Sunday && hour < 2.5:
		return "night"
	case day == time.Saturday && hour >= 9.5 && hour < 13 || day != time.Saturday && day != time.Sunday && hour >= 8 && hour < 18:
		return "default"
	}
	return "outside the hours"
}

func TestAYearWithDaylightSaving(t *testing.T) {
	s, err := New(shop, true)
	testkit.Must(t, err)
	now := time.Date(2027, 1, 1, 0, 0, 0, 0, s.Zone)
	end, nights := now.AddDate(1, 0, 3), map[string]time.Duration{}
	for now.Before(end) {
		slot := s.At(now.UTC(), true)
		next, _ := s.Next(now, end)
		if slot.Name == "night" {
			nights[now.Format("01-02")] += next.Sub(now)
		}
		for ; now.Before(next) && now.Before(end); now = now.Add(time.Minute) {
			if want := byHand(now); slot.Name != want || s.At(now.Add(59*time.Second), true) != slot {
				t.Fatalf("at %v %s plays, and not %s", now, slot.Name, want)
			}
		}
	}
	for date, want := range map[string]time.Duration{"03-20": 270 * time.Minute, "03-27": 4 * time.Hour, "10-30": 270 * time.Minute, "10-31": 30 * time.Minute} {
		if nights[date] != want {
			t.Errorf("the night of %s lasted %v, and not %v", date, nights[date], want)
		}
	}
	if s.At(time.Unix(0, 0), false) != s.Default {
		t.Error("with no date, the default does not play")
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for want, entries := range map[string][]config.ScheduleEntry{
		"as days":     {{Days: "mon-fry"}, {Days: "t"}, {Days: "1-5"}},
		"as hours":    {{Hours: "9-5"}, {Hours: "1-5pm"}, {Hours: "08:00"}, {Hours: "8:60-9:00"}, {Hours: "23:00-25:00"}},
		"as dates":    {{Dates: "01/02/2027"}, {Dates: "2027-02-29"}, {Dates: "24-12"}, {Dates: "2027-02-02..2027-02-01"}, {Dates: "2027-02-02..03-01"}},
		"give either": {{}, {Off: true, Play: []string{"a"}}},
	} {
		for _, e := range entries {
			if _, err := New(config.Schedule{Entries: []config.ScheduleEntry{e}}, true); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%+v: %v", e, err)
			}
		}
	}
	if _, err := New(config.Schedule{TimeZone: "Berlin"}, true); err == nil {
		t.Error("an unknown zone was taken")
	}
}
