package tomlfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// entry is one "key = value", or one table: a [[name]] line with the keys
// below it, or a pair of braces.
type entry struct {
	name       string
	line       int
	keyStart   int     // in the text
	start, end int     // of the value in the text
	plain      string  // a single value, without quotes
	items      []entry // of a list
	fields     []entry // of a table
	table      bool
	header     bool // a table that starts with [[name]]
}

// syntaxError is a line that is not TOML.
type syntaxError struct {
	line  int
	text  string
	cause error
}

func (e *syntaxError) Error() string {
	return fmt.Sprintf("line %d: %s", e.line, explainSyntax(e.text, e.cause))
}

// truthWord finds yes and no in the spellings that TOML lacks.
var truthWord = regexp.MustCompile(`(?i)=[ \t]*(true|false|yes|no|on|off)[ \t]*(?:[,}#\r]|$)`)

// maxTruthWords bounds the work on a file, as each costs another pass.
const maxTruthWords = 200

func parse(text string) ([]entry, error) {
	data := []byte(text)
	for pass := 0; ; pass++ {
		entries, at, err := parseStrictly(text, data)
		if err == nil {
			return entries, nil
		}
		from, to := lineAround(text, at, at)
		line := strings.TrimSuffix(text[from:to], "\n")
		word := truthWord.FindSubmatchIndex(data[from : from+len(line)])
		if word == nil || pass == maxTruthWords {
			return nil, &syntaxError{1 + strings.Count(text[:at], "\n"), line, err}
		}
		// The parser gets a number of the same length. Values are taken from text.
		copy(data[from+word[2]:from+word[3]], "11111")
	}
}

// parseStrictly returns the entries of data, or the offset of its error.
func parseStrictly(text string, data []byte) (entries []entry, at int, err error) {
	var parser unstable.Parser
	parser.Reset(data)
	for parser.NextExpression() {
		e := entryOf(text, parser.Expression())
		if last := len(entries) - 1; !e.header && last >= 0 && entries[last].header {
			entries[last].fields = append(entries[last].fields, e)
		} else {
			entries = append(entries, e)
		}
	}
	at = len(text)
	if located, ok := errors.AsType[*unstable.ParserError](parser.Error()); ok {
		at = min(at, cap(data)-cap(located.Highlight)) // the highlight is a part of data
	}
	return entries, at, parser.Error()
}

func entryOf(text string, node *unstable.Node) (e entry) {
	var parts []string
	keyStart, keyEnd := len(text), 0
	for part := node.Key(); part.Next(); {
		raw := part.Node().Raw
		parts = append(parts, string(part.Node().Data))
		keyStart, keyEnd = min(keyStart, int(raw.Offset)), int(raw.Offset+raw.Length)
	}
	if node.Kind == unstable.KeyValue {
		e = valueOf(text, node.Value())
		e.end = int(node.Raw.Offset + node.Raw.Length)
		e.start = e.end - len(strings.TrimLeft(text[keyEnd:e.end], " \t="))
	} else {
		e = entry{table: true, header: true, start: keyEnd, end: keyEnd}
	}
	e.name, e.keyStart, e.line = strings.Join(parts, "."), keyStart, 1+strings.Count(text[:keyStart], "\n")
	return e
}

func valueOf(text string, node *unstable.Node) entry {
	e := entry{plain: string(node.Data), table: node.Kind == unstable.InlineTable}
	switch node.Kind {
	case unstable.Integer: // or a truth word
		e.plain = text[node.Raw.Offset : node.Raw.Offset+node.Raw.Length]
	case unstable.InlineTable:
		e.line = 1 + strings.Count(text[:node.Raw.Offset], "\n")
		for child := node.Children(); child.Next(); {
			e.fields = append(e.fields, entryOf(text, child.Node()))
		}
	case unstable.Array:
		for child := node.Children(); child.Next(); {
			e.items = append(e.items, valueOf(text, child.Node()))
		}
	}
	return e
}

// lineAround widens text[start:end] to whole lines.
func lineAround(text string, start, end int) (from, to int) {
	from, to = strings.LastIndexByte(text[:start], '\n')+1, len(text)
	if n := strings.IndexByte(text[end:], '\n'); n >= 0 {
		to = end + n + 1
	}
	return from, to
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
	case strings.HasPrefix(line, "```"):
		return "the backticks came along from a web page; remove the line"
	case strings.HasPrefix(strings.TrimSpace(line), "[") && !assigns:
		return "write the start of a table as [[name]], on a line of its own"
	case !assigns || strings.ContainsAny(name, ":;/"):
		return `write a setting as key = "value", or start a comment with #`
	case !strings.Contains(name, "{") && len(strings.Fields(name)) > 1:
		return "a key has no spaces; join its words with hyphens, as in audio-offset"
	case value == "":
		return "the value is missing; give one, or put # in front of the line"
	case isBare(value):
		return `put the value in straight quotes, as in key = "value"`
	case value[0] == '"' && strings.Contains(value, `\`):
		return `write each backslash twice, or put the value in single quotes (')`
	case value[0] == '[' || value[0] == '{':
		return `put each text in straight quotes and commas between the items, and close the brackets, as in ["one", "two"]`
	case strings.Count(value, value[:1]) == 1:
		return "the closing quote is missing"
	case strings.Contains(cause.Error(), "expected newline"):
		return `something follows the closing quote; remove it, put # in front of it, or write a list as ["one", "two"]`
	}
	return cause.Error()
}

func isBare(value string) bool { return value != "" && !strings.ContainsAny(value[:1], `"'[{`) }
