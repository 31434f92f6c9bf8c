package app

import (
	"context"
	"os"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"
)

func (a *App) applyProfile() (err error) {
	if a.profile, a.model, err = a.Settings.Board.Resolve(); err != nil {
		return err
	}
	if a.profile.MemoryMiB > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(a.profile.MemoryMiB) << 20)
	}
	if a.Daemon {
		a.Log.Info("board", "profile", a.profile.Name, "model", a.model)
	}
	return nil
}

// watchMemory says once when the budget is passed. Most of the memory is the
// decoder's, which Go's limit does not cover.
func watchMemory(ctx context.Context, a *App) error {
	budget := a.profile.MemoryMiB
	if budget == 0 {
		return nil
	}
	ticker := time.NewTicker(10 * time.Second)
	defer ticker.Stop()
	var usage unix.Rusage
	for unix.Getrusage(unix.RUSAGE_SELF, &usage) == nil && int(usage.Maxrss>>10) <= budget {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
	a.Log.Warn("the stream needs more memory than this board should give; lower its resolution", "used_mib", usage.Maxrss>>10, "budget_mib", budget)
	return nil
}
