package kms

import (
	"fmt"
	"image"
	"slices"
	"strings"
)

// Connector describes one of a card's.
type Connector struct {
	Name  string
	State string   // the display's name and best mode, or why there is none
	Modes []string // each size with its rates, as in 1920x1080@60,50
}

// Describe lists the connectors of a card. One with no outputs has none.
func Describe(path string) (list []Connector, err error) {
	c, err := openNode(path)
	if err != nil {
		return nil, explain(err)
	}
	defer c.close()
	if s, err := surveyConnectors(c); err == nil {
		for i := range s.connectors {
			list = append(list, s.describe(&s.connectors[i]))
		}
	}
	return list, nil
}

func (s *survey) describe(c *connector) Connector {
	if !c.usable() {
		return Connector{Name: c.name, State: "nothing connected"}
	}
	state := Mode{}.rank(c.modes)[0].String()
	if name := s.displayName(c.id); name != "" {
		state = fmt.Sprintf("%q, %s", name, state)
	}
	if c.connection == undetectable {
		state += ", if anything is connected"
	}
	var sizes []image.Point
	rates := map[image.Point][]string{}
	for _, m := range c.modes {
		if rates[m.size()] == nil {
			sizes = append(sizes, m.size())
		}
		if hz := fmt.Sprintf("%.4g", m.hz()); !slices.Contains(rates[m.size()], hz) {
			rates[m.size()] = append(rates[m.size()], hz)
		}
	}
	d := Connector{Name: c.name, State: state}
	for _, size := range sizes {
		d.Modes = append(d.Modes, Mode{Size: size}.String()+"@"+strings.Join(rates[size], ","))
	}
	return d
}

// displayName reads the product name among the four descriptors of an EDID's base block (VESA E-EDID, 3.10.3.4).
func (s *survey) displayName(connector uint32) string {
	const first, length, end, nameTag = 54, 18, 126, "\x00\x00\x00\xfc\x00"
	blob := getBlob{id: uint32(s.object(connector).properties["EDID"].value)}
	if blob.id == 0 || call(s.card, cmdGetBlob, &blob) != nil || blob.length < end {
		return ""
	}
	edid := make([]byte, blob.length) // the kernel fills only room of just the right length
	if blob.data = addressOf(edid); call(s.card, cmdGetBlob, &blob) != nil {
		return ""
	}
	for descriptor := range slices.Chunk(edid[first:end], length) {
		if text, ok := strings.CutPrefix(string(descriptor), nameTag); ok {
			name, _, _ := strings.Cut(text, "\n")
			return strings.TrimRight(name, " \x00")
		}
	}
	return ""
}
