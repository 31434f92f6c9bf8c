package config

// Board holds the board settings.
type Board struct{}
