package config

import (
	"fmt"
	"strings"
)

// Concealment says what viewers see of loss that cannot be repaired.
type Concealment struct {
	Damaged DamagePolicy `toml:"damaged" default:"auto" placeholder:"auto|hold|show" help:"Whether pictures that loss has damaged are shown. auto holds the last good one only while a repair or a keyframe is near."`
}

// DamagePolicy says when damaged pictures are shown. The zero value is auto.
type DamagePolicy string

// The policies for damaged pictures.
const (
	DamagedAuto DamagePolicy = "auto" // unless a repair or a keyframe is near
	DamagedHold DamagePolicy = "hold" // never
	DamagedShow DamagePolicy = "show" // always
)

// UnmarshalText reads a policy's name.
func (p *DamagePolicy) UnmarshalText(text []byte) error {
	switch name := DamagePolicy(strings.ToLower(strings.TrimSpace(string(text)))); name {
	case DamagedAuto, DamagedHold, DamagedShow:
		*p = name
		return nil
	}
	return fmt.Errorf("%q is no policy for damaged pictures; give auto, hold or show", text)
}
