package httpapi

import (
	"context"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/identity"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const (
	statusPath   = "/api/v1/status"
	sampleEvery  = 250 * time.Millisecond
	sensorsEvery = 5 * time.Second
)

// Status is the report, and what the board adds to it.
type Status struct {
	stats.Report
	Name    string `json:"name"`
	Version string `json:"version"`
	Host    string `json:"host"`
	Healthy bool   `json:"healthy"`
	// Saves says that changed settings outlast a restart.
	Saves bool  `json:"saves"`
	Board Board `json:"board"`
}

// Board is heat and power.
type Board struct {
	Celsius      float64 `json:"celsius,omitempty"` // absent without a sensor
	UnderVoltage bool    `json:"under_voltage"`
	Throttled    bool    `json:"throttled"`
}

// sampler reads the player at a steady pace. Requests get its latest copy, so no
// amount of polling takes the player's lock more often.
type sampler struct {
	options *Options
	current atomic.Pointer[Status]

	mu     sync.Mutex
	sensed time.Time
}

func (s *sampler) latest() *Status { return s.current.Load() }

func (s *sampler) run(ctx context.Context) {
	ticker := time.NewTicker(sampleEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			s.take()
		}
	}
}

func (s *sampler) take() *Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := &Status{Report: s.options.Report(), Saves: s.options.Save != nil}
	if last := s.latest(); last != nil {
		next.Name, next.Version, next.Host, next.Board = last.Name, last.Version, last.Host, last.Board
	}
	if time.Since(s.sensed) > sensorsEvery {
		s.sensed, next.Board = time.Now(), Board(s.options.Sensors())
		next.Name, next.Version = identity.Name(), identity.Version()
		next.Host, _ = os.Hostname() // an empty name is shown as such
	}
	next.Healthy = next.Presenting()
	s.current.Store(next)
	return next
}
