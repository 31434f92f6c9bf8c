package update

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

const (
	day        = 24 * time.Hour
	checkEvery = time.Hour
)

// Window is the hours of each day in which an update may start. The zero value is any time.
type Window struct{ opens, length time.Duration }

// ParseWindow reads a text such as 02:00-05:00, which may span midnight.
func ParseWindow(text string) (Window, error) {
	if text == "" {
		return Window{}, nil
	}
	from, to, _ := strings.Cut(strings.NewReplacer(" ", "", "–", "-", "24:00", "00:00").Replace(text), "-")
	opens, err1 := time.Parse("15:04", from)
	closes, err2 := time.Parse("15:04", to)
	w := Window{sinceMidnight(opens), (closes.Sub(opens) + day) % day}
	if err1 != nil || err2 != nil || w.length < 10*time.Minute {
		return Window{}, errors.New(`update-window takes two times of day, 10 minutes or more apart, such as "02:00-05:00"`)
	}
	return w, nil
}

func sinceMidnight(t time.Time) time.Duration {
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute
}

// admits says whether a board may start now. Boards' turns are spread over the
// first half of the window, which leaves the last of them time to finish.
func (w Window) admits(now time.Time, turn float64) bool {
	open := (sinceMidnight(now) - w.opens + day) % day
	return open < w.length && float64(open) >= turn*float64(w.length/2)
}

// Pull checks a URL each hour, and at once on a signal, until ctx ends. turn is
// this board's place among the others, from 0 to 1.
func (u *Updater) Pull(ctx context.Context, url string, window Window, turn float64, checkNow <-chan os.Signal) {
	anyTime, next := window == Window{}, time.Now()
	if anyTime {
		next = next.Add(time.Duration(turn * float64(checkEvery)))
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-checkNow:
			u.check(url)
		case <-time.After(time.Minute):
			switch now := time.Now(); {
			case now.Before(next):
			case !anyTime && !u.system.dateIsKnown():
				u.checked("the time of day is not known, so update-window never opens; set ntp-server")
			case anyTime || window.admits(now, turn):
				next = now.Add(checkEvery)
				u.check(url)
			}
		}
	}
}

func (u *Updater) check(url string) {
	err := u.installIf(url, func(offer release, r record) error {
		switch {
		case slices.Contains(r.Rejected, offer.Version):
			return fmt.Errorf("the server has %s, which was rolled back and is not tried again", offer.Version)
		case offer.Version == r.Version && (r.Outcome == updated || r.Outcome == trial), !offer.newerThan(u.running):
			return fmt.Errorf("the server has %s, which is not newer", offer.Version)
		}
		return nil
	})
	if err != nil {
		u.checked(err.Error())
	}
}

func (u *Updater) checked(result string) {
	if result != u.lastCheck {
		fmt.Fprintln(u.console, "Update check:", result)
	}
	u.lastCheck = result
	u.publish(readRecord(u.card))
}
