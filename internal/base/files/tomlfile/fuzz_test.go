package tomlfile

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// Whatever the file, an error has a line number, and an edit changes one key alone.
func FuzzEdit(f *testing.F) {
	f.Add("name = 'a' # b\ncount = 3", "x\"\x7f\n")
	f.Add("list = [\n#name = 1\n'a']\n", "")
	f.Add("list = '''\n#name = 1\n'''", "\\")
	f.Add("count = “", "")
	type settings struct {
		Name  string   `toml:"name"`
		Count int      `toml:"count"`
		List  []string `toml:"list"`
	}
	f.Fuzz(func(t *testing.T, text, name string) {
		var before, after settings
		if err := Decode(text, &before); err != nil {
			if !strings.HasPrefix(err.Error(), "line ") {
				t.Fatal(err)
			}
			return
		}
		edited, err := Edit(text, map[string]any{"name": name}, &after)
		if err != nil || utf8.ValidString(name) && after.Name != name || after.Count != before.Count ||
			strings.Join(after.List, "|") != strings.Join(before.List, "|") {
			t.Fatalf("%q gives %+v, %v", edited, after, err)
		}
	})
}
