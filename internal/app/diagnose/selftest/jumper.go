package selftest

import (
	"errors"
	"strings"
	"time"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
)

func (t tester) jumper() checklist.Finding {
	from, to, _ := strings.Cut(t.Jumper, ",")
	switch t.Jumper {
	case "":
		return skip.Because("join two free lines with a wire, and name them with --jumper")
	case "auto":
		from, to = t.board.Pins.JumperOut, t.board.Pins.JumperIn
	}
	if from == "" || to == "" || from == to {
		return fail.Because("give two lines, as in --jumper GPIO5,GPIO6")
	}
	var lines [2]*device.Line
	for i, name := range []string{from, to} {
		line, err := device.OpenLine(name, t.board.Pins.Chips...)
		if err != nil {
			return fail.Because("%v", err)
		}
		defer line.Close()
		lines[i] = line
	}
	return judgeJumper(from, to, lines[0], lines[1])
}

// judgeJumper pulls the input against each level, so that a loose one cannot follow by chance.
func judgeJumper(from, to string, out, in *device.Line) checklist.Finding {
	const changes = 20
	for i := range changes {
		level := i%2 == 0
		if err := errors.Join(in.Listen(!level), out.Set(level)); err != nil {
			return fail.Because("%v; %s", err, busyHint)
		}
		if time.Sleep(time.Millisecond); in.Active() != level {
			return fail.Because("line %s does not follow line %s; check the wire", to, from)
		}
	}
	return pass.Because("line %s followed line %s through %d changes", to, from, changes)
}
