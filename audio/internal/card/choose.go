package card

import (
	"slices"
	"strings"
)

// Device is an ALSA playback device.
type Device struct{ Name, Description string }

// candidates returns the names to try, best first. known is false when the wish
// names nothing in the list; ALSA may still understand it, as it does hw:1,0.
func candidates(w Wish, devices []Device) (names []string, known bool) {
	add := func(wanted func(Device) bool) {
		for _, d := range devices {
			if wanted(d) && !slices.Contains(names, d.Name) {
				names = append(names, d.Name)
			}
		}
	}
	addMatches := func(fragment string) {
		add(func(d Device) bool {
			return strings.Contains(strings.ToLower(d.Name+"\n"+d.Description), strings.ToLower(fragment))
		})
	}
	if w.Name == "" {
		for _, fragment := range w.Prefer {
			addMatches(fragment)
		}
		add(func(d Device) bool { return d.Name == "default" || strings.HasPrefix(d.Name, "sysdefault:") })
		return names, true
	}
	if add(func(d Device) bool { return d.Name == w.Name }); len(names) == 0 {
		addMatches(w.Name)
	}
	if len(names) == 0 {
		return []string{w.Name}, false
	}
	return names, true
}
