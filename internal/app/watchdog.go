package app

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// whileProgressing calls feed at each interval in which the count has risen.
func whileProgressing(ctx context.Context, interval time.Duration, progress func() uint64, feed func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for last := uint64(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if now := progress(); now != last {
			last = now
			feed()
		}
	}
}

func feedHardwareWatchdog(ctx context.Context, a *App) error {
	if a.Settings.Watchdog == "" {
		return nil
	}
	watchdog, err := device.OpenWatchdog(a.Settings.Watchdog)
	if err != nil {
		return fmt.Errorf("watchdog: %w; it must be a free watchdog device that this user may write to", err)
	}
	defer watchdog.Close()
	whileProgressing(ctx, max(watchdog.Timeout(), time.Second)/4, a.Player.Progress, func() {
		if err := watchdog.Feed(); err != nil {
			a.Log.Error("the watchdog cannot be fed", "reason", err)
		}
	})
	return nil
}

// informSystemd says that the service is ready once the pipeline turns, feeds
// its watchdog, and keeps the line that `systemctl status` shows.
func informSystemd(ctx context.Context, a *App) error {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return nil
	}
	interval := time.Second
	if timeout, _ := systemd.SdWatchdogEnabled(false); timeout > 0 {
		interval = min(interval, timeout/4)
	}
	var r stats.Report
	var ready sync.Once
	var answering sync.WaitGroup
	defer answering.Wait()
	whileProgressing(ctx, interval, a.Player.Progress, func() {
		a.Player.ReportInto(&r)
		_, _ = systemd.SdNotify(false, "READY=1\nWATCHDOG=1\nSTATUS="+summary(a, &r))
		ready.Do(func() { answering.Go(func() { answerUpdater(ctx, a) }) })
	})
	return nil
}

func hasBadSettings(a *App, r *stats.Report) bool {
	return a.Problem != nil && r.State != stats.Playing
}

// summary is one line, as a second would start another message to systemd.
func summary(a *App, r *stats.Report) string {
	status := strings.TrimSuffix(string(r.State)+": "+r.Reason, ": ")
	if hasBadSettings(a, r) {
		status = "bad settings: " + a.Problem.Error()
	}
	return fmt.Sprintf("%s (%s), %s", a.model, a.profile.Name, strings.ReplaceAll(status, "\n", " "))
}
