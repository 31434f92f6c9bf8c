// Package update installs bundles through RAUC, and decides whether a new
// system stays. RAUC verifies, streams and writes; U-Boot counts the starts.
package update

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/atomicfile"
)

// system is the board as the updater sees it.
type system interface {
	slot() (name string, onTrial bool)
	observe() observation
	dateIsKnown() bool
	// inspect verifies the signature of a bundle, which is a file or a URL.
	inspect(bundle string) (release, error)
	// install writes the idle slot, and has U-Boot try it next.
	install(bundle string) error
	markGood() error
	restart() error
	// lock keeps out other updates until it is closed.
	lock() (io.Closer, error)
}

// Updater updates one board.
type Updater struct {
	system     system
	running    release
	card       string // the device that holds the record
	statusPath string
	console    io.Writer
	lastCheck  string
}

// Install installs a bundle that a person asked for, of whatever version, and restarts into it.
func (u *Updater) Install(bundle string) error {
	return u.installIf(bundle, func(release, record) error { return nil })
}

func (u *Updater) installIf(bundle string, wanted func(release, record) error) error {
	lock, err := u.system.lock()
	if err != nil {
		return err
	}
	defer lock.Close()
	slot, onTrial := u.system.slot()
	r := readRecord(u.card)
	if onTrial { // the idle slot is the only one known to work
		return errors.New("the last update is still on trial; try again in four minutes")
	}
	offer, err := u.system.inspect(bundle)
	if err != nil {
		return fmt.Errorf("the bundle was not installed; check that it is there, whole, and signed with this board's key: %w", err)
	}
	if err := wanted(offer, r); err != nil {
		return err
	}

	r.Outcome, r.Version, r.Reason, r.From, r.Before = installing, offer.Version, "", slot, u.baseline()
	if err := u.save(r); err != nil {
		return err
	}
	if err := u.system.install(bundle); err != nil {
		r.Outcome, r.Reason = failed, err.Error()
		return errors.Join(fmt.Errorf("the bundle was not installed, and the running system stays: %w", err), u.save(r))
	}
	r.Outcome = trial
	fmt.Fprintln(u.console, "Installed", offer.Version+"; restarting")
	return errors.Join(u.save(r), u.system.restart())
}

// baseline returns what works now.
func (u *Updater) baseline() []ability {
	first := u.system.observe()
	time.Sleep(observeEvery)
	now := u.system.observe()
	works := append(now.devices(), now.presented(first)...)
	if !now.arriving(first) { // the next item of a playlist may lack either medium
		works = slices.DeleteFunc(works, func(a ability) bool { return a == streamSound || a == streamPictures })
	}
	return works
}

// save writes the record to the card, and shows it.
func (u *Updater) save(r record) error {
	u.publish(r)
	if err := writeRecord(u.card, r); err != nil {
		return fmt.Errorf("cannot record the update on the card: %w", err)
	}
	return nil
}

// publish writes the file that the player puts in its status as stats.Update.
func (u *Updater) publish(r record) {
	text, err := json.Marshal(map[string]any{
		"running": u.running.Version, "outcome": r.Outcome, "version": r.Version, "reason": r.Reason, "last_check": u.lastCheck,
	})
	if err := cmp.Or(err, atomicfile.Write(u.statusPath, text, 0o644)); err != nil {
		fmt.Fprintln(u.console, "The status cannot show updates:", err)
	}
}
