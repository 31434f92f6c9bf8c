package daemon

import (
	"context"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
)

const pollEvery = time.Second

// fileWatch notices an edit of the config file while there is nothing to play.
// What the player saves itself is already in effect, and is no edit.
type fileWatch struct {
	path string

	mu     sync.Mutex
	text   string // that the player goes by
	active bool
}

func hasProgramme(s *config.Settings) bool {
	return s.Source != "" || len(s.Playlist)+len(s.Entries) > 0
}

func (w *fileWatch) run(ctx context.Context, reload func()) {
	for timer := time.NewTimer(0); w.isActive() && monotime.Pause(ctx, timer, pollEvery, nil); {
		if w.edited() {
			reload()
		}
	}
}

func (w *fileWatch) isActive() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.active
}

func (w *fileWatch) edited() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.active && w.read() != w.text
}

func (w *fileWatch) read() string {
	text, _, _ := tomlfile.Read(w.path) // load reports why it cannot be read
	return text
}

func (w *fileWatch) save(changes map[string]any) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	inEffect := w.active && w.read() == w.text
	if err := config.Update(w.path, changes); err != nil || !inEffect {
		return err
	}
	// A source takes up these three settings only at a start.
	if s, err := config.Load(w.path); err == nil && (s.Source == "" || s.SDP+s.Record+s.SecondPath == "") {
		w.text, w.active = w.read(), !hasProgramme(&s)
	}
	return nil
}
