package slate

import (
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/math/fixed"
)

const maxLineRunes = 400

// oneLine shortens a line, and makes spaces of its control characters.
func oneLine(line string) string {
	var runes []rune
	for _, r := range line {
		if len(runes) == maxLineRunes {
			return string(runes) + "…"
		}
		if !unicode.IsPrint(r) {
			r = ' '
		}
		runes = append(runes, r)
	}
	return string(runes)
}

// wrap breaks between words, and inside one that is too long for a row by itself.
// It returns at least one row.
func wrap(face font.Face, words []string, pixels int) []string {
	fits := func(text string) bool { return font.MeasureString(face, text) <= fixed.I(pixels) }
	var rows []string
	row := ""
	for _, word := range words {
		if row != "" && fits(row+" "+word) {
			row += " " + word
			continue
		}
		if row != "" {
			rows = append(rows, row)
		}
		var used fixed.Int26_6
		start := 0
		for i, r := range word {
			advance, _ := face.GlyphAdvance(r) // that of a box, if the font lacks it
			if used += advance; used > fixed.I(pixels) {
				rows, start, used = append(rows, word[start:i]), i, advance
			}
		}
		row = word[start:]
	}
	return append(rows, row)
}
