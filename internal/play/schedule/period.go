package schedule

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const minutesADay = 24 * 60

// day is a date as YYYYMMDD, with its weekday, and the same for the day before.
type day [2]struct {
	date    int
	weekday time.Weekday
}

func dayOf(t time.Time) (d day) {
	year, month, date := t.Date()
	for back := range d {
		noon := time.Date(year, month, date-back, 12, 0, 0, 0, time.UTC)
		d[back].date, d[back].weekday = noon.Year()*10000+int(noon.Month())*100+noon.Day(), noon.Weekday()
	}
	return d
}

// span is minutes from midnight, where to may pass the next; or dates, both included, as YYYYMMDD or MMDD.
type span struct{ from, to int }

// period is when an entry holds. Hours past midnight belong to the day on which they began.
type period struct {
	weekdays     [7]bool
	spans, dates []span
}

func (p *period) holds(today day, minute int) bool {
	for back, d := range today {
		m := minute + back*minutesADay
		if p.weekdays[d.weekday] && slices.ContainsFunc(p.spans, func(s span) bool { return s.from <= m && m < s.to }) &&
			(p.dates == nil || slices.ContainsFunc(p.dates, func(s span) bool { return s.hasDate(d.date) })) {
			return true
		}
	}
	return false
}

func (s span) hasDate(date int) bool {
	if s.from < 10000 {
		date %= 10000
	}
	if s.from > s.to { // over New Year
		return date >= s.from || date <= s.to
	}
	return date >= s.from && date <= s.to
}

var (
	dashes      = strings.NewReplacer("–", "-", "—", "-", "‑", "-", "−", "-", "\u00a0", " ", "\u202f", " ", ";", ",")
	between     = regexp.MustCompile(`\s*(?:-|\.\.|\bto\b)\s*`)
	clockTime   = regexp.MustCompile(`^(\d\d?)(?:[:.](\d\d)(?::00)?)?\s*(am|pm)?$`)
	dateRange   = regexp.MustCompile(`^((?:\d{4}-)?\d\d-\d\d)(?:\s*(?:\.\.|to|-|/)\s*((?:\d{4}-)?\d\d-\d\d))?$`)
	namedDays   = strings.NewReplacer("weekdays", "mon-fri", "weekends", "sat-sun", "weekend", "sat-sun", "daily", "mon-sun", "every day", "mon-sun")
	periodParts = [...]struct{ key, example, whole string }{
		{"days", `"mon-fri" or "sat, sun"`, "daily"},
		{"hours", `"08:00-18:00" or "22:00-02:00"`, "0:00-24:00"},
		{"dates", `"2027-03-01 to 2027-03-14", or "12-24 to 01-06" (month-day) for every year`, ""},
	}
)

func parsePeriod(days, hours, dates string) (p period, err error) {
	adders := [...]func(string) bool{p.addDays, p.addHours, p.addDates}
	for i, text := range [...]string{days, hours, dates} {
		part := periodParts[i]
		for piece := range strings.SplitSeq(cmp.Or(strings.Trim(dashes.Replace(strings.ToLower(text)), " \t,"), part.whole), ",") {
			if piece = strings.TrimSpace(piece); piece != "" && !adders[i](piece) {
				return p, fmt.Errorf("%.40q cannot be read as %s; write them as in %s", piece, part.key, part.example)
			}
		}
	}
	return p, nil
}

func (p *period) addDays(text string) bool {
	for word := range strings.FieldsSeq(between.ReplaceAllString(namedDays.Replace(text), "-")) {
		first, last, isRange := strings.Cut(word, "-")
		from, to := weekday(first), weekday(last)
		if !isRange {
			to = from
		}
		if from < 0 || to < 0 {
			return false
		}
		for p.weekdays[to] = true; from != to; from = (from + 1) % 7 {
			p.weekdays[from] = true
		}
	}
	return true
}

func weekday(name string) int {
	for d := range 7 {
		if len(name) >= 2 && strings.HasPrefix(strings.ToLower(time.Weekday(d).String())+"s", name) {
			return d
		}
	}
	return -1
}

func (p *period) addHours(text string) bool {
	ends := between.Split(text, -1)
	if len(ends) != 2 {
		return false
	}
	from, to := minuteOf(ends[0]), minuteOf(ends[1])
	// "9-5" and "1-5pm" may each mean two things.
	unclear := to <= from && !strings.ContainsAny(text, ":.m") || strings.HasSuffix(ends[0], "m") != strings.HasSuffix(ends[1], "m")
	if from < 0 || to < 0 || from == minutesADay || unclear {
		return false
	}
	if to <= from {
		to += minutesADay
	}
	p.spans = append(p.spans, span{from, to})
	return true
}

// minuteOf returns -1 for what is not a time of day.
func minuteOf(text string) int {
	match := clockTime.FindStringSubmatch(text)
	if match == nil {
		return -1
	}
	hour, _ := strconv.Atoi(match[1])
	minute, _ := strconv.Atoi(match[2]) // none is zero
	if minute > 59 || hour*60+minute > minutesADay || match[3] != "" && (hour < 1 || hour > 12) {
		return -1
	}
	switch match[3] {
	case "am":
		hour %= 12
	case "pm":
		hour = hour%12 + 12
	}
	return hour*60 + minute
}

func (p *period) addDates(text string) bool {
	match := dateRange.FindStringSubmatch(text)
	if match == nil {
		return false
	}
	var ends [2]int
	for i, date := range [...]string{match[1], cmp.Or(match[2], match[1])} {
		whole := "2000-"[:10-len(date)] + date // a leap year
		if _, err := time.Parse(time.DateOnly, whole); err != nil || len(date) != len(match[1]) {
			return false
		}
		ends[i], _ = strconv.Atoi(strings.ReplaceAll(date, "-", ""))
	}
	p.dates = append(p.dates, span{ends[0], ends[1]})
	return ends[0] <= ends[1] || ends[0] < 10000
}
