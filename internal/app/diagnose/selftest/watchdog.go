package selftest

import (
	"errors"
	"os"
	"strings"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
)

// watchdog starts, feeds and stops the watchdog. It never lets it fire.
func watchdog() checklist.Finding {
	attribute := func(name string) string {
		text, _ := os.ReadFile("/sys/class/watchdog/watchdog0/" + name)
		return strings.TrimSpace(string(text))
	}
	name := attribute("identity")
	switch {
	case name == "":
		return skip.Because("the kernel lists no watchdog")
	case attribute("state") == "active":
		return pass.Because("%s is armed by another process, with a timeout of %s s", name, attribute("timeout"))
	case attribute("nowayout") != "0":
		return skip.Because("%s could not be stopped again, so it was not started", name)
	}
	w, err := device.OpenWatchdog("/dev/watchdog0")
	switch {
	case errors.Is(err, os.ErrPermission):
		return skip.Because("%v; run this as root", err)
	case err != nil:
		return fail.Because("%v", err)
	}
	armed := attribute("state") == "active"
	if err := errors.Join(w.Feed(), w.Close()); err != nil {
		return fail.Because("%s: %v", name, err)
	}
	if !armed || attribute("state") != "inactive" {
		return fail.Because("%s did not start and stop when told to", name)
	}
	return pass.Because("%s was started with a timeout of %v, fed and stopped", name, w.Timeout())
}
