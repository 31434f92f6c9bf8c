package update

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	observeEvery = 3 * time.Second
	// proof is twice the player's watchdog time, so a run this long has not hung.
	proof = 30 * time.Second
	// patience is how long a new system, or a sender or display that is off, is waited for.
	patience = 3 * time.Minute
)

// Confirm runs at each start. It records how the last update ended, and judges a
// slot on trial. An error means that the board must restart, which uses up a trial.
func (u *Updater) Confirm() error {
	slot, onTrial := u.system.slot()
	r := readRecord(u.card)
	pending := r.Outcome == installing || r.Outcome == trial
	u.publish(r)
	if !onTrial {
		if pending {
			u.note(settled(r, slot))
		}
		o := u.system.observe()
		for ; o.PID == 0; o = u.system.observe() {
			time.Sleep(observeEvery)
		}
		u.announce(slot, "confirmed", o)
		return nil
	}

	if !pending || r.From == slot { // installed by a release that keeps no record
		r = record{Version: u.running.Version, Before: []ability{settings}, Rejected: r.Rejected}
	}
	r.Outcome = trial
	u.note(r)
	if faults := u.judge(slot, append(r.Before, player, network)); len(faults) > 0 {
		r.Reason = "these did not work again: " + strings.Join(faults, ", ")
		u.note(r)
		return fmt.Errorf("slot %s did not come up healthy, so the board restarts; %s", slot, r.Reason)
	}
	if err := u.system.markGood(); err != nil {
		return err
	}
	u.note(settled(r, slot))
	fmt.Fprintf(u.console, "Slot %s is confirmed\n", slot)
	return nil
}

// settled ends a pending update, given the confirmed slot that runs.
func settled(r record, slot string) record {
	r.Rejected = slices.DeleteFunc(r.Rejected, func(version string) bool { return version == r.Version && slot != r.From })
	switch {
	case slot != r.From:
		r.Outcome, r.Reason = updated, ""
	case r.Outcome == installing:
		r.Outcome, r.Reason = failed, "the board stopped while it was installing"
	default:
		r.Outcome, r.Reason = rolledBack, cmp.Or(r.Reason, "the new system did not start, or did not stay up")
		r.Rejected = append(r.Rejected, r.Version)
	}
	return r
}

// note saves the record. A failure is no reason to restart.
func (u *Updater) note(r record) {
	if err := u.save(r); err != nil {
		fmt.Fprintln(u.console, err)
	}
}

func (u *Updater) announce(slot, state string, o observation) {
	fmt.Fprintf(u.console, "Slot %s (%s), version %s: %s\n", slot, state, u.running.Version, o.Summary)
}

// judge watches until all that worked before works again, or else returns what does not.
func (u *Updater) judge(slot string, before []ability) (faults []string) {
	var earlier observation
	var presented []ability
	began := time.Now()
	runBegan, faultless := began, began
	for ; ; time.Sleep(observeEvery) {
		o, now := u.system.observe(), time.Now()
		if o.PID != 0 && o.PID != earlier.PID {
			u.announce(slot, "trial", o)
			earlier, presented, runBegan = observation{}, nil, now
		}
		presented = append(presented, o.presented(earlier)...)
		works, excused := append(o.devices(), presented...), o.excused(earlier, before)
		if now.Sub(runBegan) < proof {
			works = slices.DeleteFunc(works, func(a ability) bool { return a == player })
		}
		if o.PID != 0 {
			earlier = o
		}

		faults = nil
		complete := true
		for _, a := range abilities {
			if slices.Contains(before, a) && !slices.Contains(works, a) {
				if complete = false; !slices.Contains(excused, a) {
					faults = append(faults, string(a))
				}
			}
		}
		switch late := now.Sub(began) >= patience; {
		case complete, late && faults == nil:
			return nil
		case faults == nil:
			faultless = now
		case late && now.Sub(faultless) >= proof: // a sender that has just come on gets its time
			return faults
		}
	}
}
