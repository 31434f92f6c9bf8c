package config

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
)

// Load reads a TOML file over the defaults. With an error it returns the defaults.
func Load(path string) (Settings, error) {
	s := Defaults()
	err := tomlfile.Load(path, &s)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Defaults(), fmt.Errorf(`%s does not exist; create it with a line such as source = "rtp://@:5004"`, path)
	case err != nil:
		return Defaults(), err
	}
	return s, nil
}

const sampleHead = `# Settings for playoutd. Each is shown with its default, behind a #.
# To change one, remove the # in front of it and edit the value.

# What to play: an rtp://, udp:// or rtsp:// address, or an SDP file in this folder.
# For example: "rtp://@:5004" or "rtsp://camera.local/stream"
`

// Sample returns a file that documents every key and changes none.
func Sample() string {
	s := Defaults()
	_, keys, _ := strings.Cut(tomlfile.Sample(&s), "\n# \n") // the source is no flag, so it has no help
	return sampleHead + keys
}
