package tomlfile

import (
	"errors"
	"net/netip"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

type slot struct {
	At    string       `toml:"at" required:"" example:"\"07:30\"" help:"When."`
	Loop  bool         `toml:"loop"`
	Level int          `toml:"level" default:"5"`
	Hosts []netip.Addr `toml:"hosts"`
}

func (s slot) Validate() error {
	if s.Level > 9 {
		return errors.New("level is above 9")
	}
	return nil
}

type plan struct {
	Slots  []slot  `toml:"slot" help:"What plays when."`
	Volume float64 `toml:"volume"`
	Mute   bool    `toml:"mute"`
	Mode   string  `toml:"mode"`
}

func TestTablesInEveryForm(t *testing.T) {
	want := plan{Volume: 3, Slots: []slot{
		{At: "07:30:00", Loop: true, Level: 5},
		{At: "9", Level: 2, Hosts: []netip.Addr{netip.IPv6Loopback()}},
	}}
	for _, text := range []string{
		"volume = 3\n[[slot]]\nat = 07:30:00\nloop = Yes\n\n[[slot]] # late\nat = 9\nlevel = '2'\nhosts = '::1'",
		"volume = 3\n[slot]\nat = '07:30:00'\nloop = 1\n[slot]\nat = 9\nlevel = 2\nhosts = ['::1']",
		"slot = [\n {at = '07:30:00', loop = TRUE},\n {at = 9, loop = off, level = 2, hosts = '::1'},\n]\nvolume = 3",
	} {
		var got plan
		if err := Decode(text, &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestYesAndNoAsPeopleTypeThem(t *testing.T) {
	for want, words := range map[bool]string{true: `True TRUE yes Yes on ON 1 "yes" 'True'`, false: `False no NO off Off 0 "off"`} {
		for word := range strings.FieldsSeq(words) {
			got := plan{Mute: !want}
			if err := Decode("mode = off\nmute = "+word+" # = no\n", &got); err != nil || got.Mute != want || got.Mode != "off" {
				t.Errorf("%s: got %+v, %v", word, got, err)
			}
		}
	}
}

func TestErrorsNameTheLineAndTheFix(t *testing.T) {
	for text, want := range map[string]string{
		"[[slot]]\nat = 1\nvolume = 2":      "line 3: volume is not a key of [[slot]]; move it above",
		"[[slot]]\nat = 1\nlop = true":      `line 3: unknown key "lop"; did you mean "loop"?`,
		"[[slot]]\nat = 1\nat = 2":          "line 3: at is already set on line 2",
		"[[slot]]\nat = 1\nhosts = ['x']":   "line 3: hosts: ParseAddr",
		"\n[[slot]]\nloop = true":           "line 2: this slot has no at",
		"\n[[slots]]":                       "line 2: unknown table \"slots\"; did you mean [[slot]]?",
		"[[slot]":                           "line 1: write the start of a table",
		"[volume]":                          "line 1: this file has no sections",
		"slot = 'x'":                        "line 1: slot takes tables",
		"slot = [\n{at = 1, level = 10}\n]": "line 2: slot: level is above 9",
		"mute = Ture":                       "line 1: mute takes true or false",
		"volume = 0,5":                      "line 1: volume takes a number",
		"volume = yes":                      "line 1: volume takes a number",
		"mode = 'a';":                       "line 1: something follows the closing quote",
		"; mode = 'a'":                      "start a comment with #",
		"```toml":                           "remove the line",
		"audio offset = 1":                  "join its words with hyphens",
	} {
		if err := Decode(text, new(plan)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestEditsAmongTables(t *testing.T) {
	const text = "mute = Yes\n\n# Mornings\n[[slot]]\nat = 1\n#volume = 1\n"
	for want, changes := range map[string]map[string]any{
		"mute = false\nvolume = 2\n\n# Mornings\n[[slot]]\nat = 1\n#volume = 1\n": {"volume": 2, "mute": false},
		"mute = Yes\n\n# Mornings\n#volume = 1\n":                                 {"slot": []slot{}},
		"mute = Yes\n\n# Mornings\n#volume = 1\n\n[[slot]]\nat = \"2\"\n\n[[slot]]\nat = \"3\"\nlevel = 0\n": {
			"slot": []slot{{At: "2", Level: 5}, {At: "3"}},
		},
	} {
		if got, err := Edit(text, changes, new(plan)); got != want || err != nil {
			t.Errorf("%v: got %q, %v", changes, got, err)
		}
	}
}

func TestSampleTableWorksOnceUncommented(t *testing.T) {
	active := regexp.MustCompile(`(?m)^# ?(\[\[|\w+ = )`).ReplaceAllString(Sample(new(plan)), "$1")
	var got plan
	if err := Decode(active, &got); err != nil || len(got.Slots) != 1 || got.Slots[0].At != "07:30" || got.Slots[0].Level != 5 {
		t.Errorf("%s\ngives %+v, %v", active, got, err)
	}
}
