package sdp

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// ChooseAudio skips every sound track but one: the one at a place among them,
// counted from 1, or the first with a language (a=lang). It does nothing if
// choice is empty, or is for MPEG-TS to make. The tracks must not be in use yet.
func (s Session) ChooseAudio(choice string) error {
	has := func(kind media.Kind) func(Media) bool {
		return func(m Media) bool { return m.Formats[0].Kind == kind }
	}
	if choice = strings.TrimSpace(choice); choice == "" || slices.ContainsFunc(s.Media, has(media.Multiplex)) {
		return nil
	}
	place, found := 0, false
	for _, m := range s.Media {
		if !has(media.Audio)(m) {
			continue
		}
		place++
		tag := m.Formats[0].Attributes["lang"]
		language, _, _ := strings.Cut(tag, "-")
		if !found && (choice == strconv.Itoa(place) || strings.EqualFold(choice, tag) || strings.EqualFold(choice, language)) {
			found = true
		} else {
			m.Skip("--audio-track chose another")
		}
	}
	if !found {
		return fmt.Errorf("there is no sound track %q among the %d; playoutd probe lists them", choice, place)
	}
	return nil
}

// Skip marks a line's playable formats as skipped. They must not be in use yet.
func (m Media) Skip(reason string) {
	for _, track := range m.Formats {
		if track.Skipped == "" {
			track.Skipped = reason
		}
	}
}
