package config

// Group holds the group settings.
type Group struct{}
