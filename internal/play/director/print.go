package director

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/playoutd/playoutd/internal/config"
)

// PrintSchedule lists what will play on some days from a date, or if that is empty from today.
func PrintSchedule(w io.Writer, settings *config.Settings, date string, now time.Time, days int) error {
	if err := Check(settings); err != nil {
		return err
	}
	s, _ := newSchedule(settings) // it has been checked
	first, err := time.Parse(time.DateOnly, cmp.Or(date, now.In(s.Zone).Format(time.DateOnly)))
	if err != nil {
		return fmt.Errorf("%.40q is not a date; write it as in 2027-03-01", date)
	}
	midnight := func(day int) time.Time {
		t := time.Date(first.Year(), first.Month(), first.Day()+day, 0, 0, 0, 0, s.Zone)
		if t.Hour() == 23 { // the zone leaves this midnight out
			return t.Add(time.Hour)
		}
		return t
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for day := range days {
		for t, end := midnight(day), midnight(day+1); t.Before(end); {
			slot, until := s.At(t, true), "24:00"
			next, changes := s.Next(t, end)
			if changes {
				until = next.Format("15:04")
			}
			names, _ := namesOf(settings, slot)
			plays := cmp.Or(strings.Join(redact(names), ", "), "(no source)")
			if slot.Off {
				plays = "(screen off)"
			}
			fmt.Fprintf(table, "%s-%s %s\t%s\t%s\n", t.Format("Mon 2006-01-02  15:04"), until, t.Format("MST"), slot.Name, plays)
			t = next
		}
	}
	return table.Flush()
}
