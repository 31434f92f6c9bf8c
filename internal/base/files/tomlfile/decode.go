package tomlfile

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// entry is one "key = value".
type entry struct {
	name       string
	line       int
	start, end int    // of the value in the text
	plain      string // a single value, without quotes
}

// Decode sets the fields of the struct that target points to. Its errors start
// with a line number, and do not repeat a text value, which may be a password.
func Decode(text string, target any) error {
	entries, err := parse(text)
	if err != nil {
		return err
	}
	keys, seen := keysOf(target), map[string]int{}
	for _, e := range entries {
		k, err := find(keys, e.name)
		if err == nil && seen[k.name] != 0 {
			err = fmt.Errorf("%s is already set on line %d; remove one of them", k.name, seen[k.name])
		}
		if err == nil {
			err = k.set(text[e.start:e.end], e.plain)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", e.line, err)
		}
		seen[k.name] = e.line
	}
	return nil
}

func parse(text string) (entries []entry, err error) {
	var parser unstable.Parser
	data := []byte(text)
	parser.Reset(data)
	for parser.NextExpression() {
		node := parser.Expression()
		var parts []string
		var last unstable.Range
		for part := node.Key(); part.Next(); {
			parts, last = append(parts, string(part.Node().Data)), part.Node().Raw
		}
		e := entry{name: strings.Join(parts, "."), line: parser.Shape(last).Start.Line}
		if node.Kind != unstable.KeyValue {
			return nil, fmt.Errorf("line %d: this file has no sections; remove the line [%.40s]", e.line, e.name)
		}
		e.end, e.plain = int(node.Raw.Offset+node.Raw.Length), string(node.Value().Data)
		e.start = e.end - len(strings.TrimLeft(text[last.Offset+last.Length:e.end], " \t="))
		entries = append(entries, e)
	}
	if parser.Error() != nil {
		at := len(text)
		if located, ok := errors.AsType[*unstable.ParserError](parser.Error()); ok {
			at = min(at, cap(data)-cap(located.Highlight)) // the highlight is a part of data
		}
		number := 1 + strings.Count(text[:at], "\n")
		return nil, fmt.Errorf("line %d: %s", number, explainSyntax(strings.Split(text, "\n")[number-1], parser.Error()))
	}
	return entries, nil
}

// explainSyntax names the usual slips of people and word processors.
func explainSyntax(line string, cause error) string {
	name, value, assigns := strings.Cut(line, "=")
	value = strings.TrimSpace(value)
	switch {
	case strings.ContainsAny(line, "“”„‟‘’‚«»"):
		return `it has curly quotes; type straight ones (") instead (in TextEdit, turn off Edit, Substitutions, Smart Quotes)`
	case strings.Contains(line, "\u00a0"):
		return "it has a no-break space; type the line again with ordinary spaces"
	case !assigns || strings.Contains(name, ":"):
		return `write a setting as key = "value", or start a comment with #`
	case value == "":
		return "the value is missing; give one, or put # in front of the line"
	case !strings.ContainsAny(value[:1], `"'[{`):
		return `put the value in straight quotes, as in key = "value"`
	case value[0] == '"' && strings.Contains(value, `\`):
		return `write each backslash twice, or put the value in single quotes (')`
	case strings.Count(value, value[:1]) == 1 && value[0] != '[' && value[0] != '{':
		return "the closing quote is missing"
	}
	return cause.Error()
}

// set takes a TOML value. Like a flag, it does not mind whether a number is in
// quotes, or whether a list of one has brackets.
func (k key) set(literal, plain string) error {
	list := literal[0] == '[' || literal[0] == '{'
	if target, ok := k.value.Addr().Interface().(encoding.TextUnmarshaler); ok && !list {
		if err := target.UnmarshalText([]byte(plain)); err != nil {
			return fmt.Errorf("%s: %w", k.name, err)
		}
		return nil
	}
	forms := []string{literal}
	if !list {
		forms = append(forms, strconv.Quote(plain), "["+literal+"]")
		if !strings.ContainsAny(plain, "\n#") {
			forms = append(forms, strings.ToLower(plain))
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

func (k key) expected() string {
	switch {
	case k.value.Kind() == reflect.Bool:
		return "true or false"
	case k.value.Kind() == reflect.Slice:
		return `a list, such as ["one", "two"]`
	case k.value.CanFloat():
		return "a number, without a unit"
	case k.value.Type().PkgPath() == "" && (k.value.CanInt() || k.value.CanUint()):
		return "a whole number"
	}
	return "one value in quotes"
}
