// Package tomlfile reads and edits TOML files that people write by hand.
// go-toml parses; this package adds errors that say what to do, and edits that
// keep comments.
//
// A file's keys are the toml tags of a struct and of the structs embedded in it.
// A slice of structs is an array of tables, written as [[name]] or inline. The
// fields of its elements may have the tags help, default, required and example
// (a TOML value, for the sample), and an element may have a Validate() error.
package tomlfile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// key is one setting of a struct.
type key struct {
	name  string
	group string
	tag   reflect.StructTag
	value reflect.Value
}

// keysOf lists the settings of the struct that target points to.
func keysOf(target any) []key { return appendKeys(nil, reflect.ValueOf(target).Elem(), "") }

func appendKeys(keys []key, v reflect.Value, group string) []key {
	for i := range v.NumField() {
		field := v.Type().Field(i)
		name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		switch {
		case name == "" && field.Type.Kind() == reflect.Struct && field.IsExported():
			keys = appendKeys(keys, v.Field(i), field.Tag.Get("group"))
		case name != "" && name != "-":
			keys = append(keys, key{name, group, field.Tag, v.Field(i)})
		}
	}
	return keys
}

// find returns the key of that name or alias, or an error with a suggestion.
func find(keys []key, name string) (key, error) {
	for _, k := range keys {
		if k.name == name || name != "" && slices.Contains(strings.Split(k.tag.Get("aliases"), ","), name) {
			return k, nil
		}
	}
	if near := nearest(keys, name); near != "" {
		return key{}, fmt.Errorf("unknown key %.40q; did you mean %q?", name, near)
	}
	return key{}, fmt.Errorf("unknown key %.40q; remove the line, or put # in front of it", name)
}

// nearest returns the key that name is most likely a slip for, or "".
func nearest(keys []key, name string) string {
	name = strings.Trim(strings.NewReplacer("_", "-", ".", "-").Replace(strings.ToLower(name)), "-")
	best, least := "", len(name)/3+2
	for _, k := range keys {
		if d := editDistance(name, k.name); d < least {
			best, least = k.name, d
		}
	}
	if best != "" || len(name) < 3 {
		return best
	}
	for _, k := range keys {
		if strings.Contains(k.name, name) || strings.Contains(name, k.name) {
			return k.name
		}
	}
	return ""
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
