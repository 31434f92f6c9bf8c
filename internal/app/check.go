package app

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/play/playlist"
)

// Check returns the first thing that Run would refuse, or that a daemon would
// play on without. It makes the player as Run does, but starts nothing, so it
// reads files and opens no device or socket.
func Check(settings config.Settings, configPath string) error {
	a := &App{Options: Options{Settings: settings, ConfigPath: configPath, Log: slog.New(slog.DiscardHandler)}}
	if err := input.RefusePipe(settings.Source); err != nil {
		return err
	}
	if err := a.makePlayer(); err != nil {
		return err
	}
	return cmp.Or(a.checkListedURLs(), a.checkStatus(), a.checkFleet(), checkOutputFile("audio", settings.Audio, "wav:"), checkOutputFile("video", settings.Video, "y4m:"))
}

// checkListedURLs covers the items that a list opens only in their turn. A listed file may be yet to come.
func (a *App) checkListedURLs() error {
	names := slices.Clone(config.Programme(a.Settings.Source, a.Settings.Playlist))
	for _, entry := range a.Settings.Entries {
		names = append(names, entry.Play...)
	}
	for _, name := range names {
		if name = playlist.ParseItem(name).Name; strings.Contains(name, "://") && !strings.HasPrefix(name, "file:") {
			if _, err := a.open(name, a.inputFor(false), true); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *App) checkStatus() error {
	if a.Settings.HTTP == "" {
		return nil
	}
	return httpapi.Check(a.Settings.HTTP, a.Settings.HTTPToken)
}

// checkOutputFile does not create the file, which would empty the last recording.
func checkOutputFile(key, device, prefix string) error {
	path, isFile := strings.CutPrefix(device, prefix)
	if !isFile {
		return nil
	}
	if info, err := os.Stat(filepath.Dir(path)); path == "" || err != nil || !info.IsDir() {
		return fmt.Errorf("%s: cannot write %q; name a file in a folder that exists", key, path)
	}
	return nil
}
