package logs

import (
	"os"
	"sync"

	"golang.org/x/term"
)

const eraseLine = "\r\x1b[K"

// Console is where logs go. On a terminal they scroll above a status line.
type Console struct {
	file     *os.File
	terminal bool

	mu     sync.Mutex
	status []byte // as written; empty if none is up
}

// NewConsole returns a console on a file, such as standard error.
func NewConsole(file *os.File) *Console {
	return &Console{file: file, terminal: term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"}
}

// IsTerminal says whether a status line would be seen.
func (c *Console) IsTerminal() bool { return c != nil && c.terminal }

// Write prints whole lines.
func (c *Console) Write(lines []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.status) == 0 {
		return c.file.Write(lines)
	}
	_, _ = c.file.WriteString(eraseLine) // the next write reports any fault
	defer func() { _, _ = c.file.Write(c.status) }()
	return c.file.Write(lines)
}

// SetStatus replaces the status line with plain ASCII text, cut to fit. Empty text removes it.
func (c *Console) SetStatus(text []byte) {
	if !c.IsTerminal() {
		return
	}
	if width, _, err := term.GetSize(int(c.file.Fd())); err == nil && width > 1 {
		text = text[:min(len(text), width-1)]
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.status = append(append(c.status[:0], eraseLine...), text...)
	_, _ = c.file.Write(c.status) // there is nowhere to report a fault
	if len(text) == 0 {
		c.status = c.status[:0]
	}
}
