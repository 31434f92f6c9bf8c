package config

// Status holds the status settings.
type Status struct{}
