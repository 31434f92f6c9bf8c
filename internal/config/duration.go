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

// Latency is a positive duration, or zero for "auto".
type Latency Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (l *Latency) UnmarshalText(text []byte) error {
	if strings.EqualFold(strings.TrimSpace(string(text)), "auto") {
		*l = 0
		return nil
	}
	if err := (*Duration)(l).UnmarshalText(text); err != nil || *l <= 0 {
		return fmt.Errorf("%q is not a latency; give auto or a duration above zero, such as 200ms", text)
	}
	return nil
}

// MarshalText implements encoding.TextMarshaler.
func (l Latency) MarshalText() ([]byte, error) {
	if l == 0 {
		return []byte("auto"), nil
	}
	return Duration(l).MarshalText()
}
