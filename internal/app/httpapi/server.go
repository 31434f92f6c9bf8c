// Package httpapi serves a player's state and controls over HTTP: a page, a JSON
// API, a health check and Prometheus metrics. docs/status.md lists the routes.
package httpapi

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/app/mediafolder"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const (
	maxConnections = 32
	maxBodyBytes   = 8 << 10
	requestTime    = 10 * time.Second
)

// Controls is what the API can change.
type Controls interface {
	SetVolume(percent float64)
	SetMute(muted bool)
	SetAudioOffset(d time.Duration)
	Identify(d time.Duration)
	ShowPattern(on bool)
}

// Options sets up the server.
type Options struct {
	Address, Token string
	Log            *slog.Logger
	Report         func() stats.Report
	Sensors        func() device.Sensors
	Controls       Controls
	Director       Director
	Desk           Desk
	// Media is the folder for uploads; empty if there is none.
	Media string
	// Save keeps changed settings, by config key. It is nil where there is no config file.
	Save func(changes map[string]any) error
	// TLS, unless nil, makes it HTTPS.
	TLS *tls.Config
	// Beside, unless nil, runs for as long as the server listens.
	Beside func(ctx context.Context, address net.Addr)
}

type server struct {
	Options
	sampler  sampler
	media    mediafolder.Folder
	changing sync.Mutex // so that what is saved last is what was applied last
}

// Serve answers requests until ctx ends.
func Serve(ctx context.Context, options Options) error {
	address, err := listenAddress(options.Address, options.Token)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("cannot serve the status page: %w; give --http a free port on one of this machine's addresses", err)
	}
	s := newServer(options)
	web := &http.Server{
		Handler: s.handler(), ReadTimeout: requestTime, WriteTimeout: requestTime, IdleTimeout: requestTime,
		MaxHeaderBytes: maxBodyBytes, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelDebug),
	}
	ctx, stop := context.WithCancel(ctx)
	var sampling sync.WaitGroup
	sampling.Go(func() {
		s.sampler.run(ctx)
		web.Close()
	})
	if s.Beside != nil {
		sampling.Go(func() { s.Beside(ctx, listener.Addr()) })
	}
	scheme, limited := "http", netutil.LimitListener(listener, maxConnections)
	if s.TLS != nil {
		scheme, limited = "https", tls.NewListener(limited, s.TLS)
	}
	s.Log.Info("status page", "url", scheme+"://"+listener.Addr().String()+"/")
	err = web.Serve(limited)
	stop()
	sampling.Wait()
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}

func newServer(options Options) *server {
	s := &server{Options: options}
	s.media.Path = options.Media
	s.sampler.options = &s.Options
	s.sampler.take()
	return s
}

func (s *server) health(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	// It needs no token, so it does not give the reason, which may name the source.
	if latest := s.sampler.latest(); !latest.Healthy {
		w.WriteHeader(http.StatusServiceUnavailable)
		fmt.Fprintf(w, "not all is being presented (%s)\n", latest.State)
		return
	}
	fmt.Fprintln(w, "ok")
}

// failure is the body of every refusal.
type failure struct {
	Error string `json:"error"`
}

func refuse(w http.ResponseWriter, code int, reason string) { reply(w, code, failure{reason}) }

func reply(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // the caller has gone
}
