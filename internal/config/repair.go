package config

// Repair says how loss is mended.
type Repair struct {
	Policy string `name:"repair" toml:"repair" default:"auto" placeholder:"auto|selective|in-time|always|off" help:"Which lost packets to ask for."`
}
