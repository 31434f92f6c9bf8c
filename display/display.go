// Package display puts pictures on a screen and says when they got there.
//
// A Screen is a KMS output, an X11 window, a YUV4MPEG2 file or a simulation.
// Showing takes two steps, so that the slow one can run ahead of the deadline:
// Prepare, then Flip. While the pictures keep their size, neither allocates.
package display

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/display/internal/x11"
	"github.com/playoutd/playoutd/syncengine"
)

var (
	// ErrAbsent says that there is no screen now, and that a later Open may find one.
	ErrAbsent = errors.New("no screen")
	// ErrClosed says that the user closed the window.
	ErrClosed = errors.New("the window was closed")

	errBadPicture = errors.New("the picture is not valid YUV420 or NV12")
)

// Screen is an open output, for one goroutine. Close it after any error. Opening
// it again is worth while only if the error is ErrAbsent.
type Screen interface {
	// Prepare draws a picture out of sight, in place of any that was not
	// flipped. It keeps no reference to it.
	Prepare(*Picture) error
	// Flip shows the prepared picture at the next chance, waits until it is
	// visible, and returns that instant on CLOCK_MONOTONIC. With nothing
	// prepared, it shows the last picture again.
	Flip() (syncengine.Time, error)
	// Refresh returns the nominal time between vblanks, or zero if there are none.
	Refresh() time.Duration
	// Check repaints and notices unplugging. Call it a few times a second when not flipping.
	Check() error
	// Name describes the screen, starting with what Options.Device would be.
	Name() string
	Close() error
}

// Options chooses a screen and how pictures go on it.
type Options struct {
	// Device is auto, kms, kms:CARD, x11, y4m:PATH or virtual. Auto, the
	// default, is X11 if DISPLAY works and otherwise KMS.
	Device string
	// Converter scales and converts. Without one, or where it fails, a slow
	// nearest-neighbour conversion stands in.
	Converter Converter
	Layout    Layout
	// Tap is lent each picture that the virtual screen shows, inside Flip.
	Tap func(*Picture, syncengine.Time)
}

// Open opens a screen. An error other than ErrAbsent needs the user's attention.
func Open(options Options) (Screen, error) {
	if err := options.Layout.check(); err != nil {
		return nil, err
	}
	s := &stage{layout: options.Layout, converter: options.Converter}
	kind, argument, hasArgument := strings.Cut(options.Device, ":")
	switch {
	case options.Device == "auto" || options.Device == "":
		return openAny(s)
	case options.Device == "x11":
		return openX11(s)
	case options.Device == "virtual":
		return &virtualScreen{stage: s, tap: options.Tap}, nil
	case kind == "kms" && hasArgument == (argument != ""):
		return openKMS(s, argument)
	case kind == "y4m" && argument != "":
		return openY4M(s, argument)
	}
	return nil, fmt.Errorf("unknown video device %q; use auto, none, kms, kms:CARD, x11 or y4m:PATH", options.Device)
}

func openAny(s *stage) (Screen, error) {
	screen, desktopErr := openX11(s)
	if desktopErr == nil {
		return screen, nil
	}
	screen, err := openKMS(s, "")
	if err != nil && os.Getenv("DISPLAY") != "" {
		return nil, desktopErr // the one that the user expected
	}
	return screen, err
}

func absent(reason error) error {
	if reason == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrAbsent, reason)
}

// Device is a screen that this machine has.
type Device struct {
	Name        string // for Options.Device
	Description string
}

// Devices lists the X server, if it answers, and each connector of each KMS card.
func Devices() []Device {
	var devices []Device
	if description, err := x11.Describe(os.Getenv("DISPLAY")); err == nil {
		devices = append(devices, Device{"x11", description})
	}
	for _, path := range kms.Cards() {
		for _, description := range kms.Describe(path) {
			devices = append(devices, Device{kmsName(path), description})
		}
	}
	return devices
}
