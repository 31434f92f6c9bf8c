package daemon

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestOnlyWhatIsNotYetInEffectCountsAsAnEdit(t *testing.T) {
	type saved = map[string]any
	volume, source := saved{"volume": 50}, saved{"source": "rtp://@:5004"}
	const edit = "latency = '80ms'\n"
	for name, c := range map[string]struct {
		text  string
		steps []any // the player's saves, and texts that a user writes
		want  bool
	}{
		"an edit":                        {"", []any{edit}, true},
		"its own saves":                  {"", []any{volume, source}, false},
		"an edit before a save":          {"", []any{edit, source}, true},
		"an edit after a save":           {"", []any{volume, edit}, true},
		"an edit once it has a source":   {"", []any{source, edit}, false},
		"an edit once it has a playlist": {"", []any{saved{"playlist": []string{"a.mp4"}}, edit}, false},
		"a save with no source yet":      {"record = 'a.pcap'\n", []any{volume}, false},
		"a source to record":             {"record = 'a.pcap'\n", []any{source}, true},
		"a source for an SDP":            {"sdp = 'a.sdp'\n", []any{source}, true},
		"a source for a second path":     {"second-path = 'rtp://@:6004'\n", []any{source}, true},
	} {
		w := &fileWatch{path: filepath.Join(t.TempDir(), "playoutd.toml"), text: c.text, active: true}
		for _, step := range append([]any{c.text}, c.steps...) {
			switch step := step.(type) {
			case saved:
				testkit.Must(t, w.save(step))
			case string:
				testkit.Must(t, os.WriteFile(w.path, []byte(step), 0o600))
			}
		}
		if got := w.edited(); got != c.want {
			t.Errorf("%s: edited is %v", name, got)
		}
	}
}
