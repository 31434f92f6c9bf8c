package app

import (
	"context"
	"encoding/json"
	"net"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
)

// The image's unit sets these, to join the player and the updater.
const (
	updateFileVariable   = "PLAYOUTD_UPDATE_FILE"
	reportSocketVariable = "PLAYOUTD_REPORT_SOCKET"
)

// updateStatus returns what the updater last said, or nil where there is none.
func updateStatus() (update *stats.Update) {
	if path := os.Getenv(updateFileVariable); path != "" {
		if text, err := os.ReadFile(path); err != nil || json.Unmarshal(text, &update) != nil {
			return nil
		}
	}
	return update
}

// answerUpdater sends a report to each caller of a Unix socket. By these the
// updater judges a new system, also where the status page is off.
func answerUpdater(ctx context.Context, a *App) {
	path := os.Getenv(reportSocketVariable)
	if path == "" {
		return
	}
	_ = os.Remove(path) // left by a crash, if it is there
	listener, err := net.Listen("unix", path)
	if err != nil {
		a.Log.Error("updates cannot be confirmed", "reason", err)
		return
	}
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		r := a.Player.Report()
		_ = conn.SetDeadline(time.Now().Add(5 * time.Second))
		_ = json.NewEncoder(conn).Encode(map[string]any{ // the caller asks again
			"report": r, "pid": os.Getpid(), "summary": summary(a, &r), "bad_settings": hasBadSettings(a, &r),
		})
		_ = conn.Close()
	}
}
