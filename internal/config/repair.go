package config

import "github.com/playoutd/playoutd/internal/rtp/srtp"

// Repair says how loss is mended, and how the stream is protected.
type Repair struct {
	Policy string `name:"repair" toml:"repair" default:"auto" placeholder:"auto|selective|in-time|always|off" help:"Which lost packets to ask for."`
	Secret `embed:""`
}

// Secret is the key that a sender, its relays and its receivers share.
type Secret struct {
	Key srtp.Key `toml:"key" env:"PLAYOUTD_KEY" placeholder:"SECRET|@FILE" help:"Encrypt and authenticate with SRTP. Every end needs the same key, of 16 characters or more."`
}
