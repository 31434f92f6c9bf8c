// Package config holds the player's settings. Each is both a flag and a TOML
// key of the same name, with its default in its tag.
package config

import (
	"github.com/alecthomas/kong"
)

// Settings is everything that `play` and `run` can be told.
type Settings struct {
	Source string `kong:"-" toml:"source"`

	Outputs     `embed:"" group:"Outputs"`
	Timing      `embed:"" group:"Timing"`
	Input       `embed:"" group:"Input"`
	Repair      `embed:"" group:"Repair"`
	Concealment `embed:"" group:"Repair"`
	Relay       `embed:"" group:"Relay"`
	Group       `embed:"" group:"Group"`
	Status      `embed:"" group:"Status"`
	Board       `embed:"" group:"Board"`
	Playout     `embed:"" group:"Playout"`
	Schedule    `embed:"" group:"Schedule"`
}

// Defaults returns the settings of a player that was told nothing.
func Defaults() Settings {
	var s Settings
	if err := kong.ApplyDefaults(&s); err != nil {
		panic(err) // a mistake in a tag
	}
	return s
}
