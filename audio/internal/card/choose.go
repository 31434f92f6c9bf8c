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
		return onConnector(names, w.Connector), true
	}
	if add(func(d Device) bool { return d.Name == w.Name }); len(names) == 0 {
		addMatches(w.Name)
	}
	if len(names) == 0 {
		return []string{w.Name}, false
	}
	return onConnector(names, w.Connector), true
}

// vc4Connectors has the connector of each card that vc4_hdmi.c makes.
var vc4Connectors = map[string]string{"vc4hdmi": "HDMI-A-1", "vc4hdmi0": "HDMI-A-1", "vc4hdmi1": "HDMI-A-2"}

// onConnector moves the HDMI ports that do not have the picture to the end. They open, but are silent while dark.
func onConnector(names []string, connector string) []string {
	var near, far []string
	for _, name := range names {
		_, arguments, _ := strings.Cut(name, "CARD=")
		id, _, _ := strings.Cut(arguments, ",")
		if port := vc4Connectors[id]; port != "" && connector != "" && port != connector {
			far = append(far, name)
		} else {
			near = append(near, name)
		}
	}
	return append(near, far...)
}
