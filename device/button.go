package device

import "time"

// ButtonInterval is how often to call Button.Pressed.
const ButtonInterval = 10 * time.Millisecond

// settled is how many readings in a row must agree.
const settled = 3

// Button is a debounced push button between a line and ground, or between an
// inverted line and the supply. It is polled, so that noise on a long wire
// cannot become a storm of interrupts.
type Button struct {
	line    *Line
	down    bool
	changed int // readings in a row that differ from down
}

// NewButton makes line an input. A button that is already down does not count as pressed.
func NewButton(line *Line) (*Button, error) {
	return &Button{line: line, down: true}, line.Listen(true)
}

// Pressed reads the line, and returns true once for each press.
func (b *Button) Pressed() bool {
	if down := !b.line.Active(); down == b.down {
		b.changed = 0
		return false
	}
	if b.changed++; b.changed < settled {
		return false
	}
	b.down, b.changed = !b.down, 0
	return b.down
}
