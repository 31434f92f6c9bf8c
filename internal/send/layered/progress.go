package layered

import (
	"fmt"
	"io"
	"strings"
)

// Bar draws a progress bar. On a terminal it redraws one line; elsewhere, as
// in a log, it prints a line for each quarter.
type Bar struct {
	Out      io.Writer
	Terminal bool
	percent  int
}

// Show takes the share that is done.
func (b *Bar) Show(done float64) {
	const width = 40
	percent, before, after := int(100*done), "\r", ""
	if !b.Terminal {
		percent, before, after = percent/25*25, "", "\n"
	}
	if percent > b.percent {
		b.percent = percent
		fmt.Fprintf(b.Out, "%s[%-*s] %3d%%%s", before, width, strings.Repeat("#", percent*width/100), percent, after)
	}
}

// End leaves the cursor on a line of its own.
func (b *Bar) End() {
	if b.Terminal && b.percent > 0 {
		fmt.Fprintln(b.Out)
	}
}
