// Package selftest measures a board's own hardware.
package selftest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/playoutd/playoutd/boards"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/config"
)

// Options says what is wired to what. They are the command's flags.
type Options struct {
	Audio    string          `default:"auto" placeholder:"auto|NAME" help:"The sound output."`
	Capture  string          `placeholder:"NAME" help:"The ALSA input that the output is wired to, such as plughw:1."`
	Video    string          `default:"auto" placeholder:"auto|kms[:CONNECTOR]|x11" help:"The screen."`
	Mode     string          `default:"auto" placeholder:"auto|WxH[@HZ]" help:"The display's mode."`
	Jumper   string          `placeholder:"auto|OUT,IN" help:"Two GPIO lines that a wire joins; auto takes the board's."`
	Duration config.Duration `default:"10s" placeholder:"DURATION" help:"How long to measure the sound, and the screen."`
	Only     []string        `placeholder:"CHECK" help:"Run only these of audio, flips, paths, gpio, watchdog and decode."`
	Emulated bool            `help:"Report speed and timing, but judge content alone."`
}

const (
	pass = checklist.Pass
	fail = checklist.Fail
	skip = checklist.Skip

	busyHint = "if the service is running, stop it first"
)

type tester struct {
	Options
	board boards.Profile
}

// Run prints a line for each check, and returns an error if any failed.
func Run(ctx context.Context, out io.Writer, o Options) error {
	if d := time.Duration(o.Duration); d < 2*time.Second || d > 5*time.Minute {
		return fmt.Errorf("the duration is %v; give 2s to 5m", d)
	}
	t := tester{Options: o}
	t.board, _ = boards.Detect(os.DirFS("/"))
	checks := []checklist.Check{
		{Name: "audio", Run: func() checklist.Finding { return t.sound(ctx) }},
		{Name: "flips", Run: func() checklist.Finding { return t.flips(ctx) }},
		{Name: "paths", Run: t.paths},
		{Name: "gpio", Run: t.jumper},
		{Name: "watchdog", Run: watchdog},
		{Name: "decode", Run: t.decode},
	}
	for _, name := range o.Only {
		if !slices.ContainsFunc(checks, func(c checklist.Check) bool { return c.Name == name }) {
			return fmt.Errorf("there is no check %q; give audio, flips, paths, gpio, watchdog or decode", name)
		}
	}
	return checklist.Run(ctx, out, slices.DeleteFunc(checks, func(c checklist.Check) bool {
		return len(o.Only) > 0 && !slices.Contains(o.Only, c.Name)
	}))
}

// timed judges figures that depend on speed. shortfall is empty if they are good.
func (t tester) timed(figures, shortfall string) checklist.Finding {
	switch {
	case t.Emulated:
		return pass.Because("%s (timing not judged)", figures)
	case shortfall != "":
		return fail.Because("%s; %s", figures, shortfall)
	}
	return pass.Because("%s", figures)
}

// openFailure skips a test whose device is absent, and fails it for any other cause.
func openFailure(err, absent error) checklist.Finding {
	if errors.Is(err, absent) {
		return skip.Because("%v; %s", err, busyHint)
	}
	return fail.Because("%v", err)
}
