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
	f.Add("[[slot]]\nat = 1\nloop = Yes\n#name = 1", "a")
	f.Add("slot = [{at = 1, loop = OFF}]", "a")
	type settings struct {
		Name  string   `toml:"name"`
		Count int      `toml:"count"`
		List  []string `toml:"list"`
		Slots []slot   `toml:"slot"`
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
		if err != nil || utf8.ValidString(name) && after.Name != name || after.Count != before.Count || len(after.Slots) != len(before.Slots) ||
			strings.Join(after.List, "|") != strings.Join(before.List, "|") {
			t.Fatalf("%q gives %+v, %v", edited, after, err)
		}
		edited, err = Edit(text, map[string]any{"slot": []slot{{At: "1"}}}, &after)
		if err != nil || len(after.Slots) != 1 || after.Count != before.Count {
			t.Fatalf("%q gives %+v, %v", edited, after, err)
		}
	})
}
