// Package logs writes structured, rate-limited logs, and on a terminal keeps a
// status line below them.
package logs

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/redact"
)

const (
	// Each message may be logged burst times at once, and then once in refill.
	burst  = 5
	refill = 10 * time.Second
	// maxMessages bounds the table, should a message ever hold outside text.
	maxMessages = 256
)

// New returns a logger that writes key=value lines to the console, with the secrets of URLs hidden.
func New(console *Console) *slog.Logger {
	text := slog.NewTextHandler(console, &slog.HandlerOptions{ReplaceAttr: hideSecrets})
	return slog.New(limited{text, &limiter{messages: map[string]*allowance{}}})
}

func hideSecrets(_ []string, a slog.Attr) slog.Attr {
	if kind := a.Value.Kind(); kind == slog.KindString || kind == slog.KindAny {
		text := a.Value.String()
		if hidden := redact.Text(text); hidden != text {
			a.Value = slog.StringValue(hidden)
		}
	}
	return a
}

// limited drops repeats of a message, and says how many with the next that passes.
type limited struct {
	slog.Handler
	limiter *limiter
}

func (h limited) Handle(ctx context.Context, r slog.Record) error {
	dropped, ok := h.limiter.allow(r.Message, r.Time)
	if !ok {
		return nil
	}
	if dropped > 0 {
		r.AddAttrs(slog.Int("repeats_left_out", dropped))
	}
	return h.Handler.Handle(ctx, r)
}

func (h limited) WithAttrs(attrs []slog.Attr) slog.Handler {
	return limited{h.Handler.WithAttrs(attrs), h.limiter}
}

func (h limited) WithGroup(name string) slog.Handler {
	return limited{h.Handler.WithGroup(name), h.limiter}
}

type allowance struct {
	fullAt  time.Time // when the whole burst is allowed again
	dropped int
}

type limiter struct {
	mu       sync.Mutex
	messages map[string]*allowance
}

func (l *limiter) allow(message string, now time.Time) (dropped int, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.messages[message] == nil && len(l.messages) >= maxMessages {
		message = ""
	}
	a := l.messages[message]
	if a == nil {
		a = &allowance{}
		l.messages[message] = a
	}
	if a.fullAt.Before(now) {
		a.fullAt = now
	}
	if a.fullAt.Sub(now) > (burst-1)*refill {
		a.dropped++
		return 0, false
	}
	a.fullAt = a.fullAt.Add(refill)
	dropped, a.dropped = a.dropped, 0
	return dropped, true
}
