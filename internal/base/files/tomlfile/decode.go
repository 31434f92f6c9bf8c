package tomlfile

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Decode sets the fields of the struct that target points to. Its errors start
// with a line number, and do not repeat a text value, which may be a password.
func Decode(text string, target any) error {
	d := decoder{text, keysOf(target)}
	entries, err := parse(text)
	if err != nil {
		return d.refine(err)
	}
	_, err = d.decode(entries, d.top, "")
	return err
}

type decoder struct {
	text string
	top  []key
}

// refine keeps the advice to use quotes from a key that takes no text.
func (d decoder) refine(err error) error {
	syntax, ok := errors.AsType[*syntaxError](err)
	if !ok {
		return err
	}
	name, value, _ := strings.Cut(syntax.text, "=")
	k, unknown := find(d.top, strings.TrimSpace(name))
	if unknown != nil || !isBare(strings.TrimSpace(value)) || k.takesText() || strings.ContainsFunc(syntax.text, notASCII) {
		return err
	}
	return fmt.Errorf("line %d: %s takes %s", syntax.line, k.name, k.expected())
}

// decode sets the keys of the file, or of a table, and returns the line of each.
func (d decoder) decode(entries []entry, keys []key, table string) (seen map[string]int, err error) {
	seen = map[string]int{}
	for _, e := range entries {
		k, err := find(keys, e.name)
		switch {
		case e.header && (err != nil || !k.holdsTables()):
			err = d.noSuchTable(e.name)
		case err != nil && table != "":
			if _, unknown := find(d.top, e.name); unknown == nil {
				err = fmt.Errorf("%s is not a key of [[%s]]; move it above the first line that starts with [[", e.name, table)
			}
		case err != nil:
		case seen[k.name] != 0 && !e.header:
			err = fmt.Errorf("%s is already set on line %d; remove one of them", k.name, seen[k.name])
		case k.holdsTables():
			if seen[k.name] == 0 {
				k.value.SetZero()
			}
			if err := d.appendTables(k, e); err != nil {
				return nil, err
			}
		default:
			err = k.set(d.text[e.start:e.end], e)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", e.line, err)
		}
		seen[k.name] = e.line
	}
	return seen, nil
}

// set takes a TOML value. Like a flag, it does not mind whether a number is in
// quotes, or whether a list of one has brackets.
func (k key) set(literal string, e entry) error {
	list := literal[0] == '[' || literal[0] == '{'
	if target, ok := k.value.Addr().Interface().(encoding.TextUnmarshaler); ok && !list {
		if err := target.UnmarshalText([]byte(e.plain)); err != nil {
			return fmt.Errorf("%s: %w", k.name, err)
		}
		return nil
	}
	if k.value.Kind() == reflect.Slice && isText(k.value.Type().Elem()) && !e.table {
		if !list {
			e.items = []entry{e}
		}
		k.value.Set(reflect.MakeSlice(k.value.Type(), len(e.items), len(e.items)))
		for i, item := range e.items {
			if err := (key{name: k.name, value: k.value.Index(i)}).set(`"`, item); err != nil {
				return err
			}
		}
		return nil
	}
	forms := []string{literal}
	if !list {
		forms = append(forms, strconv.Quote(e.plain), "["+literal+"]", "["+strconv.Quote(e.plain)+"]")
		if word := strings.ToLower(e.plain); !strings.ContainsAny(word, "\n#") {
			forms = append(forms, word, truths[word])
		}
	}
	holder := reflect.StructOf([]reflect.StructField{{Name: "V", Type: k.value.Type()}})
	for _, form := range forms {
		if decoded := reflect.New(holder); toml.Unmarshal([]byte("V = "+form), decoded.Interface()) == nil {
			k.value.Set(decoded.Elem().Field(0))
			return nil
		}
	}
	return fmt.Errorf("%s takes %s", k.name, k.expected())
}

var truths = map[string]string{"yes": "true", "on": "true", "1": "true", "no": "false", "off": "false", "0": "false"}

// isText says that a type reads itself from text.
func isText(t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func (k key) takesText() bool {
	return isText(k.value.Type()) || k.value.Kind() == reflect.String || k.value.Kind() == reflect.Slice
}

func (k key) expected() string {
	switch {
	case k.value.Kind() == reflect.Bool:
		return "true or false"
	case k.value.Kind() == reflect.Slice:
		return `a list, such as ["one", "two"]`
	case k.value.CanFloat():
		return "a number, such as 80 or 0.5, without a unit"
	case k.value.Type().PkgPath() == "" && (k.value.CanInt() || k.value.CanUint()):
		return "a whole number, without a unit or a leading zero"
	}
	return "one value in quotes"
}
