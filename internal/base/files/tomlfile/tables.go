package tomlfile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// holdsTables says that the key is a slice of structs: an array of tables.
func (k key) holdsTables() bool {
	t := k.value.Type()
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct && !isText(t) && !isText(t.Elem())
}

// newTable returns an element for the key, with the values of its default tags.
func (k key) newTable() (table reflect.Value, keys []key) {
	table = reflect.New(k.value.Type().Elem())
	keys = keysOf(table.Interface())
	for _, field := range keys {
		if text := field.tag.Get("default"); text != "" {
			if err := field.set(`"`, entry{plain: text}); err != nil {
				panic(err) // a mistake in a tag
			}
		}
	}
	return table, keys
}

func (k key) required() bool {
	_, ok := k.tag.Lookup("required")
	return ok
}

// appendTables takes one table, or a list of inline ones.
func (d decoder) appendTables(k key, e entry) error {
	tables := e.items
	if e.table || d.text[e.start] != '[' {
		tables = []entry{e}
	}
	for _, t := range tables {
		if !t.table {
			return fmt.Errorf("line %d: %s takes tables; start each with a line [[%[2]s]], and put its keys below", e.line, k.name)
		}
		table, keys := k.newTable()
		seen, err := d.decode(t.fields, keys, k.name)
		if err != nil {
			return err
		}
		for _, field := range keys {
			if field.required() && seen[field.name] == 0 {
				return fmt.Errorf("line %d: this %s has no %s; add a line that sets it", t.line, k.name, field.name)
			}
		}
		if v, ok := table.Interface().(interface{ Validate() error }); ok {
			if err := v.Validate(); err != nil {
				return fmt.Errorf("line %d: %s: %w", t.line, k.name, err)
			}
		}
		k.value.Set(reflect.Append(k.value, table.Elem()))
	}
	return nil
}

func (d decoder) noSuchTable(name string) error {
	tables := slices.DeleteFunc(slices.Clone(d.top), func(k key) bool { return !k.holdsTables() })
	if near := nearest(tables, name); near != "" {
		return fmt.Errorf("unknown table %.40q; did you mean [[%s]]?", name, near)
	}
	return fmt.Errorf("this file has no sections of that name; remove the line [%.40s]", name)
}

// replaceTables removes the key's tables, though not the comment lines among
// them, and writes those of value at the end.
func replaceTables(text string, entries []entry, keys []key, k key, value any) (string, error) {
	tables := reflect.ValueOf(value)
	if tables.Kind() != reflect.Slice || tables.Len() > 0 && tables.Type().Elem() != k.value.Type().Elem() {
		return "", fmt.Errorf("%s takes a list of tables", k.name)
	}
	for _, e := range slices.Backward(entries) {
		if found, _ := find(keys, e.name); found.name != k.name {
			continue
		}
		lines := []entry{e}
		if e.header {
			lines = append(lines, e.fields...)
		}
		for _, line := range slices.Backward(lines) {
			from, to := lineAround(text, line.keyStart, line.end)
			text = text[:from] + text[to:]
		}
	}
	for i := range tables.Len() {
		text = strings.TrimLeft(strings.TrimRight(text, "\n")+"\n\n", "\n") + "[[" + k.name + "]]\n"
		_, defaults := k.newTable()
		for j, field := range appendKeys(nil, tables.Index(i), "") {
			if !field.required() && reflect.DeepEqual(field.value.Interface(), defaults[j].value.Interface()) {
				continue
			}
			written, err := literal(field.value.Interface())
			if err != nil {
				return "", fmt.Errorf("%s: %w", field.name, err)
			}
			text += field.name + " = " + written + "\n"
		}
	}
	return text, nil
}

// sampleTable shows one table, with each key's example tag or else its default.
func sampleTable(text *strings.Builder, k key) {
	fmt.Fprintf(text, "\n# ---- [[%s]] ----\n\n# %s\n", k.name, k.tag.Get("help"))
	fmt.Fprintf(text, "# Repeat these lines for each one. Keep them below all other settings.\n# [[%s]]\n", k.name)
	_, keys := k.newTable()
	for _, field := range keys {
		value := field.tag.Get("example")
		if value == "" {
			value = field.sampleValue()
		}
		fmt.Fprintf(text, "# %s = %s  # %s\n", field.name, value, field.tag.Get("help"))
	}
}
