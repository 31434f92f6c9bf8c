package config

// Relay holds the relay settings.
type Relay struct{}
