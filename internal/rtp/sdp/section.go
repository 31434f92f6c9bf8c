package sdp

import (
	"strconv"
	"strings"
	"unicode"
)

// section is the lines from one m= to the next, or those before the first.
type section struct {
	kind, port, protocol string
	types                []uint8
	connection           string
	attributes           []attribute
}

type attribute struct{ name, value string }

// split cuts a description into sections, ignoring every line that it has no use for.
func split(text string) (top *section, sections []*section) {
	top = &section{}
	current := top
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		key, value, _ := strings.Cut(strings.Map(visible, line), "=")
		value = strings.TrimSpace(value)
		switch strings.ToLower(strings.TrimSpace(key)) {
		case "m":
			current = newSection(value)
			sections = append(sections, current)
		case "c":
			current.connection = value
		case "a":
			name, rest := value, ""
			if at := strings.IndexAny(value, ": "); at >= 0 {
				name, rest = value[:at], strings.TrimPrefix(strings.TrimSpace(value[at:]), ":")
			}
			current.attributes = append(current.attributes, attribute{strings.ToLower(name), strings.TrimSpace(rest)})
		}
	}
	return top, sections
}

// visible makes every kind of space a plain one and drops what cannot be
// seen: web pages add such characters, and a terminal must not get them.
func visible(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case !unicode.IsGraphic(r):
		return -1
	}
	return r
}

// newSection reads "<kind> <port>[/<count>] <protocol> <payload type>...".
func newSection(line string) *section {
	fields := append(strings.Fields(line), "", "", "")
	s := &section{kind: strings.ToLower(fields[0]), protocol: strings.ToUpper(fields[2])}
	s.port, _, _ = strings.Cut(fields[1], "/")
	var listed [128]bool
	for _, field := range fields[3:] {
		if pt, ok := payloadType(field); ok && !listed[pt] {
			listed[pt] = true
			s.types = append(s.types, pt)
		}
	}
	if len(s.types) == 0 && s.protocol == "UDP" {
		s.types = []uint8{33} // "udp mpeg", which VLC writes for bare MPEG-TS
	}
	return s
}

func payloadType(text string) (uint8, bool) {
	n, err := strconv.ParseUint(text, 10, 7)
	return uint8(n), err == nil
}

func (s *section) all(name string) (values []string) {
	for _, a := range s.attributes {
		if a.name == name {
			values = append(values, a.value)
		}
	}
	return values
}

func (s *section) last(name string) string {
	if values := s.all(name); len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}

// typed is the value of an attribute that starts with a payload type.
type typed struct {
	pt    uint8
	value string
}

func (s *section) typed(name string) (values []typed) {
	for _, value := range s.all(name) {
		first, rest, _ := strings.Cut(value, " ")
		if pt, ok := payloadType(first); ok {
			values = append(values, typed{pt, strings.TrimSpace(rest)})
		}
	}
	return values
}
