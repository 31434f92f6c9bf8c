package config_test

import (
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
	"github.com/playoutd/playoutd/internal/config"
)

// FuzzSettings reaches the reader of each setting's type.
func FuzzSettings(f *testing.F) {
	for line := range strings.Lines(config.Sample()) {
		if strings.Contains(line, " = ") {
			f.Add(strings.TrimLeft(line, "# "))
		}
	}
	f.Add("[[interrupt]]\nsource = 'a'\nfor = '1m 3s'\n[[schedule]]\noff = Yes")
	defaults := config.Defaults()
	f.Fuzz(func(t *testing.T, text string) {
		if strings.ContainsAny(text, `@\`) {
			return // a key's @FILE would read this machine's files
		}
		settings := defaults
		if err := tomlfile.Decode(text, &settings); err != nil && !strings.HasPrefix(err.Error(), "line ") {
			t.Fatal(err)
		}
	})
}
