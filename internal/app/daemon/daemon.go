// Package daemon runs a player from a file, unattended. Whatever is wrong with
// the file, the process stays up and the screen says why.
package daemon

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/play/director"
	"github.com/playoutd/playoutd/internal/play/player"
)

const (
	// problemVariable names a file that exists if the system's own settings are bad, and says how.
	problemVariable = "PLAYOUTD_PROBLEM_FILE"
	// retryAfter is how long the reason for a failed start is shown before the next.
	retryAfter = 10 * time.Second
)

// Check returns a file's settings, and all that Run would refuse of them without
// opening a device. Meanwhile the working directory is the file's folder.
func Check(path string) (settings config.Settings, err error) {
	if path, err = filepath.Abs(path); err != nil {
		return config.Defaults(), err
	}
	if back, err := os.Getwd(); err == nil {
		defer func() { _ = os.Chdir(back) }() // it may be closed to this user
	}
	_ = os.Chdir(filepath.Dir(path)) // load reports a missing folder
	if settings, err = load(path); err != nil {
		return settings, err
	}
	return settings, app.Check(settings, path)
}

// load refuses only what leaves nothing to play. A daemon outlives the rest.
func load(path string) (config.Settings, error) {
	settings, err := config.Load(path)
	if err == nil {
		err = player.CheckSettings(settings)
	}
	if err == nil {
		err = director.Check(&settings)
	}
	if err == nil {
		_, _, err = settings.Board.Resolve()
	}
	return settings, err
}

// Run plays what o.ConfigPath says, and starts afresh on SIGHUP. It changes to
// that file's folder, so that the paths in it are relative to it.
func Run(ctx context.Context, o app.Options) (err error) {
	for _, path := range []*string{&o.ConfigPath, &o.ReportPath} {
		if *path != "" {
			if *path, err = filepath.Abs(*path); err != nil {
				return err
			}
		}
	}
	if o.Duration > 0 {
		var stop context.CancelFunc
		ctx, stop = context.WithCancel(ctx)
		defer time.AfterFunc(o.Duration, stop).Stop()
	}
	o.Daemon, o.Duration = true, 0
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	for _, refusal := range []error{realtime.CheckPriority(), realtime.LockMemory()} {
		if refusal != nil {
			o.Log.Warn(refusal.Error())
		}
	}
	for again := true; again && err == nil && ctx.Err() == nil; {
		again, err = session(ctx, o, hangups)
	}
	return err
}

// session reads the file and plays until there is reason to read it again.
func session(parent context.Context, o app.Options, hangups <-chan os.Signal) (again bool, err error) {
	ctx, stop := context.WithCancel(parent)
	defer stop()
	_ = os.Chdir(filepath.Dir(o.ConfigPath)) // load reports a missing folder
	text, name, _ := tomlfile.Read(o.ConfigPath)
	o.Log.Info("reading the settings", "file", name)
	o.Settings, o.Problem = load(o.ConfigPath)
	if reason, err := os.ReadFile(os.Getenv(problemVariable)); err == nil && o.Problem == nil {
		o.Problem = errors.New(string(reason))
	}
	go func() {
		select {
		case <-ctx.Done():
		case <-hangups:
			stop()
		}
	}()
	watch := &fileWatch{path: o.ConfigPath, text: text, active: o.Problem != nil || !hasProgramme(&o.Settings)}
	o.Save = watch.save
	go watch.run(ctx, stop)

	if o.Problem == nil {
		if o.Problem = app.Run(ctx, o); o.Problem == nil || parent.Err() != nil {
			return ctx.Err() != nil, o.Problem
		}
		defer time.AfterFunc(retryAfter, stop).Stop() // a port may come free
	}
	o.Log.Error("cannot play", "reason", o.Problem)
	// The first try may fail for the very setting that is bad.
	for _, o.Settings = range []config.Settings{slateSettings(text), slateSettings("")} {
		if err = app.Run(ctx, o); err == nil {
			break
		}
	}
	return ctx.Err() != nil, err
}

// slateSettings takes from a bad file only what it needs to show the reason.
// The rest stays off: the broken line might be the one with a password.
func slateSettings(text string) config.Settings {
	found, s := config.Defaults(), config.Defaults()
	for line := range strings.Lines(text) {
		if strings.HasPrefix(strings.TrimSpace(line), "[[") {
			break // the rest belongs to tables
		}
		_ = tomlfile.Decode(line, &found) // a bad line leaves its default
	}
	s.Audio, s.Video, s.Rotate, s.Profile, s.LEDPin = "none", found.Video, found.Rotate, found.Profile, found.LEDPin
	if strings.HasPrefix(s.Video, "y4m:") {
		s.Video = "none" // opening would empty the last recording
	}
	return s
}
