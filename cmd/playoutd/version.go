package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// version is set by the Makefile.
var version string

type versionCommand struct{}

func (versionCommand) Run() error {
	if build, ok := debug.ReadBuildInfo(); ok && version == "" {
		version = build.Main.Version
	}
	_, err := fmt.Printf("playoutd %s (%s, %s)\n%s\n", version, runtime.Version(), runtime.GOARCH, ffmpeg.Versions())
	return err
}
