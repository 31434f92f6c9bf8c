package tomlfile

import (
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
)

// Edit returns text with the keys of changes set, and all else as it was. It
// fails unless the result decodes into the struct that target points to.
func Edit(text string, changes map[string]any, target any) (string, error) {
	keys := keysOf(target)
	for _, name := range slices.Sorted(maps.Keys(changes)) {
		k, err := find(keys, name)
		if err != nil {
			return "", err
		}
		entries, err := parse(text)
		if err != nil {
			return "", err
		}
		if k.holdsTables() {
			if text, err = replaceTables(text, entries, keys, k, changes[name]); err != nil {
				return "", err
			}
			continue
		}
		value, err := literal(changes[name])
		if err != nil {
			return "", fmt.Errorf("%s: %w", name, err)
		}
		at := slices.IndexFunc(entries, func(e entry) bool {
			found, _ := find(keys, e.name) // Decode reports an unknown one
			return found.name == k.name && !e.header
		})
		if at >= 0 {
			text = text[:entries[at].start] + value + text[entries[at].end:]
		} else {
			text = insert(text, entries, k.name, value)
		}
	}
	return text, Decode(text, target)
}

// insert adds a key below the comment that shows its default, or else last.
// Either way it goes above the first table, which would take it for its own.
func insert(text string, entries []entry, name, value string) string {
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	at, limit := len(text), len(text)
	if first := slices.IndexFunc(entries, func(e entry) bool { return e.header }); first >= 0 {
		at = 0
		if first > 0 {
			_, at = lineAround(text, entries[first-1].end, entries[first-1].end)
		}
		limit, _ = lineAround(text, entries[first].keyStart, entries[first].keyStart)
	}
	if found := regexp.MustCompile(`(?m)^#[ \t]*` + regexp.QuoteMeta(name) + `[ \t]*=.*\n`).FindStringIndex(text[:limit]); found != nil {
		if !slices.ContainsFunc(entries, func(e entry) bool { return e.start < found[0] && found[0] < e.end }) {
			at = found[1]
		}
	}
	return text[:at] + name + " = " + value + "\n" + text[at:]
}

// literal writes a value on one line. JSON's form is TOML's too, and has the
// double quotes that the documentation shows.
func literal(value any) (string, error) {
	if v := reflect.ValueOf(value); v.Kind() == reflect.Slice && v.Len() == 0 {
		return "[]", nil
	}
	if marshaler, ok := value.(encoding.TextMarshaler); ok { // a secret hides its JSON form
		plain, err := marshaler.MarshalText()
		if err != nil {
			return "", err
		}
		value = string(plain)
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return strings.ReplaceAll(strings.TrimSpace(text.String()), "\x7f", `\u007f`), err
}

// Sample lists every key of the struct that defaults points to, with its help
// and its value, commented out.
func Sample(defaults any) string {
	var text, tables strings.Builder
	group := ""
	for _, k := range keysOf(defaults) {
		if k.holdsTables() {
			sampleTable(&tables, k)
			continue
		}
		if k.group != group {
			group = k.group
			fmt.Fprintf(&text, "\n# ---- %s ----\n", group)
		}
		fmt.Fprintf(&text, "\n# %s\n", k.tag.Get("help"))
		if form := k.tag.Get("placeholder"); form != "" {
			fmt.Fprintf(&text, "# Form: %s\n", form)
		}
		fmt.Fprintf(&text, "#%s = %s\n", k.name, k.sampleValue())
	}
	return text.String() + tables.String()
}

func (k key) sampleValue() string {
	value, err := literal(k.value.Interface())
	if err != nil {
		panic(err) // a field of a type that no file can hold
	}
	return value
}
