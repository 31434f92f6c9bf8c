package config

import (
	"fmt"
	"strings"
	"time"
)

// Duration is a time.Duration that is written with its unit, as in 80ms.
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(string(text), " ", "")))
	if err != nil {
		return fmt.Errorf("%q is not a duration; give a number and a unit, such as 80ms or 1.5s", text)
	}
	*d = Duration(parsed)
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

// Latency is a positive duration, zero for "auto", or LowLatency.
type Latency Duration

// LowLatency asks for the least that can be held.
const LowLatency Latency = -1

// Fixed returns the duration that was given, or zero if the player is to find one.
func (l Latency) Fixed() time.Duration { return max(time.Duration(l), 0) }

// UnmarshalText implements encoding.TextUnmarshaler.
func (l *Latency) UnmarshalText(text []byte) error {
	if named, ok := map[string]Latency{"auto": 0, "low": LowLatency}[strings.ToLower(strings.TrimSpace(string(text)))]; ok {
		*l = named
		return nil
	}
	if err := (*Duration)(l).UnmarshalText(text); err != nil || *l <= 0 {
		return fmt.Errorf("%q is not a latency; give auto, low or a duration above zero, such as 200ms", text)
	}
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (l Latency) MarshalText() ([]byte, error) {
	switch l {
	case 0:
		return []byte("auto"), nil
	case LowLatency:
		return []byte("low"), nil
	}
	return Duration(l).MarshalText()
}
