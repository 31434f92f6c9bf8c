// Package gpio ties a player to the GPIO lines of its box. Each function owns
// one line, and runs until its context ends or the line fails.
package gpio

import (
	"context"
	"time"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// Player is the part of a player that the lines need.
type Player interface {
	ReportInto(*stats.Report)
	SetMute(bool)
	secondClock
}

const (
	step = 100 * time.Millisecond
	// amplifierHold keeps a relay from clicking at each short gap.
	amplifierHold = 30 * time.Second
	pulseWidth    = 100 * time.Millisecond
)

func every(ctx context.Context, interval time.Duration, do func() error) error {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		if err := do(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}

// LED shows the player's state, or that its settings are bad.
func LED(ctx context.Context, line *device.Line, p Player, badSettings bool) error {
	var r stats.Report
	steps := 0
	return every(ctx, step, func() error {
		p.ReportInto(&r)
		pattern := "#####....."
		switch {
		case badSettings && r.State != stats.Playing:
			pattern = "#."
		case r.State == stats.Fallback:
			pattern = "#.#......."
		case r.State == stats.Waiting || r.State == stats.NoSignal:
		case r.Audio.Muted:
			pattern = "#########."
		default:
			pattern = "#"
		}
		steps++
		return line.Set(pattern[steps%len(pattern)] == '#')
	})
}

// MuteButton turns the sound off or on at each press.
func MuteButton(ctx context.Context, line *device.Line, p Player) error {
	var r stats.Report
	return Button(ctx, line, func() {
		p.ReportInto(&r)
		p.SetMute(!r.Audio.Muted)
	})
}

// Button calls a function at each press.
func Button(ctx context.Context, line *device.Line, pressed func()) error {
	button, err := device.NewButton(line)
	if err != nil {
		return err
	}
	return every(ctx, device.ButtonInterval, func() error {
		if button.Pressed() {
			pressed()
		}
		return nil
	})
}

// Amplifier is active from when sound is buffered, which is before it is heard,
// until some time after the last. Muting ends it at once.
func Amplifier(ctx context.Context, line *device.Line, p Player) error {
	var r stats.Report
	var played float64
	var holdLeft time.Duration
	return every(ctx, step, func() error {
		p.ReportInto(&r)
		if holdLeft = max(0, holdLeft-step); r.Audio.BufferMS > 0 || r.Audio.SecondsPlayed > played {
			holdLeft = amplifierHold
		}
		played = r.Audio.SecondsPlayed
		return line.Set(holdLeft > 0 && !r.Audio.Muted)
	})
}
