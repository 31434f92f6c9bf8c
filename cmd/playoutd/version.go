package main

import (
	"fmt"
	"runtime"

	"github.com/alecthomas/kong"

	"github.com/playoutd/playoutd/internal/base/identity"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// version is set by the Makefile.
var version string

func init() { identity.Release = version }

// versionFlag is --version, which needs no command.
type versionFlag bool

// BeforeReset is kong's hook, ahead of its check for a command.
func (versionFlag) BeforeReset(app *kong.Kong) error {
	if err := (versionCommand{}).Run(); err != nil {
		return err
	}
	app.Exit(0)
	return nil
}

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Printf("playoutd %s (%s, %s)\n%s\n", identity.Version(), runtime.Version(), runtime.GOARCH, ffmpeg.Versions())
	return err
}
