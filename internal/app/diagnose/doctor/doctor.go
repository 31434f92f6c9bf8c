// Package doctor looks for what would stop playback on this machine, and says
// how to mend it. It changes nothing.
package doctor

import (
	"context"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/boards"
	"github.com/playoutd/playoutd/internal/app/daemon"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/base/realtime"
)

const (
	pass = checklist.Pass
	warn = checklist.Warn
	fail = checklist.Fail
	skip = checklist.Skip
)

// machine is the view of the system that tests replace.
type machine struct {
	root    fs.FS
	mayUse  func(path string) bool
	command func(name string, args ...string) (string, error)
}

// Run prints a line for each check, and returns an error if any failed. With no
// configPath, it checks the service's file if there is one.
func Run(ctx context.Context, out io.Writer, configPath string) error {
	m := machine{
		root:   os.DirFS("/"),
		mayUse: func(path string) bool { return unix.Access("/"+path, unix.R_OK|unix.W_OK) == nil },
		command: func(name string, args ...string) (string, error) {
			output, err := exec.CommandContext(ctx, name, args...).Output()
			return string(output), err
		},
	}
	return checklist.Run(ctx, out, []checklist.Check{
		{Name: "board", Run: m.board},
		{Name: "config", Run: func() checklist.Finding { return m.config(configPath) }},
		{Name: "sound", Run: m.sound},
		{Name: "hat", Run: m.hat},
		{Name: "screen", Run: m.screen},
		{Name: "decoder", Run: m.decoder},
		{Name: "gpio", Run: m.gpio},
		{Name: "priority", Run: func() checklist.Finding { return allowed(realtime.CheckPriority()) }},
		{Name: "locking", Run: func() checklist.Finding { return allowed(realtime.CheckLocking()) }},
		{Name: "network", Run: m.route},
		{Name: "buffers", Run: m.socketBuffers},
		{Name: "wifi", Run: m.wifi},
		{Name: "throttle", Run: m.throttling},
	})
}

func (m machine) read(path string) string {
	text, _ := fs.ReadFile(m.root, path) // empty where the machine has no such thing
	return strings.TrimSpace(string(text))
}

func (m machine) glob(pattern string) []string {
	paths, _ := fs.Glob(m.root, pattern) // the patterns are well formed
	return paths
}

func (m machine) board() checklist.Finding {
	profile, model := boards.Detect(m.root)
	return pass.Because("%s, profile %s", model, profile.Name)
}

func (m machine) config(path string) checklist.Finding {
	for _, usual := range []string{"boot/firmware/playoutd.toml", "etc/playoutd/playoutd.toml"} {
		if path == "" && m.read(usual)+m.read(usual+".txt") != "" {
			path = "/" + usual
		}
	}
	if path == "" {
		return skip.Because("this user can read no service's file; name one with --config")
	}
	settings, err := daemon.Check(path)
	switch {
	case err != nil:
		return fail.Because("%v", err)
	case settings.Source == "":
		return warn.Because(`%s sets no source; add a line such as source = "rtp://@:5004"`, path)
	}
	return pass.Because("%s is valid", path)
}

func allowed(refusal error) checklist.Finding {
	if refusal != nil {
		return warn.Because("%v", refusal)
	}
	return pass.Because("allowed for this user")
}
