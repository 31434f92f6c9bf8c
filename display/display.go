// Package display puts pictures on a screen and says when they got there.
//
// A Screen is a KMS output, an X11 window, a YUV4MPEG2 file or a simulation.
// Showing takes two steps, so that the slow one can run ahead of the deadline:
// Prepare, then Flip. While the pictures keep their size, neither allocates.
package display

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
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
	// flipped. It keeps no reference to it, but may retain its DMABuf.
	Prepare(*Picture) error
	// Flip shows the prepared picture at the next chance, waits until it is
	// visible, and returns that instant on CLOCK_MONOTONIC. With nothing
	// prepared, it shows the last picture again.
	Flip() (syncengine.Time, error)
	// Refresh returns the nominal time between vblanks, or zero if there are none.
	Refresh() time.Duration
	// Check repaints and notices unplugging. Call it a few times a second.
	// It may change the mode, and with that Refresh and Name.
	Check() error
	// Name describes the screen, starting with what Options.Device would be.
	Name() string
	Close() error
}

// The ways that a picture takes to a display, cheapest first.
const (
	pathDirect    = "dma-buf"   // a plane shows the decoder's own buffer
	pathCopied    = "yuv-plane" // one copy; the card scales and converts
	pathConverted = "xrgb"      // the CPU scales and converts
)

// Tiled is the path of a Grid whose tiles are each on a plane of their own.
const Tiled = "tile-planes"

// PathReporter is a Screen that has several ways to its display.
type PathReporter interface {
	// Path names that of the latest picture, and says why it was not a cheaper one.
	Path() (path string, refusal error)
}

// Options chooses a screen and how pictures go on it.
type Options struct {
	// Device is auto, kms, kms:CARD, kms:CONNECTOR, x11, y4m:PATH or virtual. Auto,
	// the default, is X11 if DISPLAY works and otherwise KMS. With two connectors, as
	// in kms:HDMI-A-1,HDMI-A-2, the second shows the next tile, or else the same.
	Device string
	// Mode is auto, match or WxH[@HZ], for KMS. Match follows the pictures' Interval.
	Mode string
	// OnModeset, if not nil, is told the first connector each time a mode has been set.
	OnModeset func(connector string)
	// Converter scales and converts. Without one, or where it fails, a slow
	// nearest-neighbour conversion stands in.
	Converter Converter
	Layout    Layout
	// Tap is lent each picture that the virtual screen shows, inside Flip.
	Tap func(*Picture, syncengine.Time)
}

// Check returns the error that Open would for the form of the options. It opens nothing.
func (o Options) Check() error {
	_, err := openerOf(o)
	return err
}

// Open opens a screen. An error other than ErrAbsent needs the user's attention.
func Open(options Options) (Screen, error) {
	open, err := openerOf(options)
	if err != nil {
		return nil, err
	}
	return open(&stage{layout: options.Layout, converter: options.Converter})
}

func openerOf(options Options) (func(*stage) (Screen, error), error) {
	_, modeErr := kms.ParseMode(options.Mode)
	if err := cmp.Or(options.Layout.check(), modeErr); err != nil {
		return nil, err
	}
	kind, argument, hasArgument := strings.Cut(options.Device, ":")
	switch {
	case options.Device == "auto" || options.Device == "":
		return func(s *stage) (Screen, error) { return openAny(s, options) }, nil
	case options.Device == "x11":
		return openX11, nil
	case options.Device == "virtual":
		return func(s *stage) (Screen, error) { return &virtualScreen{stage: s, tap: options.Tap}, nil }, nil
	case kind == "kms" && hasArgument == (argument != ""):
		return func(*stage) (Screen, error) { return openKMS(options, argument) }, nil
	case kind == "y4m" && argument != "":
		return func(s *stage) (Screen, error) { return openY4M(s, argument) }, nil
	}
	return nil, fmt.Errorf("unknown video device %q; use auto, none, kms, kms:CONNECTOR, kms:CARD, x11 or y4m:PATH", options.Device)
}

func openAny(s *stage, options Options) (Screen, error) {
	screen, desktopErr := openX11(s)
	if desktopErr == nil {
		return screen, nil
	}
	screen, err := openKMS(options, "")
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
// The modes of a connector's display are a second line of its description.
func Devices() []Device {
	var devices []Device
	if description, err := x11.Describe(os.Getenv("DISPLAY")); err == nil {
		devices = append(devices, Device{"x11", description})
	}
	for _, path := range kms.Cards() {
		connectors, err := kms.Describe(path)
		if err != nil {
			devices = append(devices, Device{kmsName(path), err.Error()})
		}
		for _, c := range connectors {
			description := fmt.Sprintf("on %s, %s\n%s", filepath.Base(path), c.State, strings.Join(c.Modes, " "))
			devices = append(devices, Device{"kms:" + c.Name, strings.TrimSpace(description)})
		}
	}
	return devices
}
