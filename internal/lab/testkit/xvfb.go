package testkit

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/playoutd/playoutd/display"
)

// XServer is an X server with no monitor, whose screen a test can read.
type XServer struct {
	*Process
	Display string // for DISPLAY
	dump    string
}

// StartXServer starts Xvfb on a free display, and waits until it listens.
func StartXServer(t testing.TB, width, height int, args ...string) *XServer {
	t.Helper()
	dir := t.TempDir()
	x := &XServer{dump: filepath.Join(dir, "Xvfb_screen0")}
	x.Process = Start(t, "Xvfb", append([]string{
		"-displayfd", "1", "-nolisten", "tcp", "-noreset", "-nocursor", "-fbdir", dir,
		"-screen", "0", fmt.Sprintf("%dx%dx24", width, height),
	}, args...)...)
	t.Cleanup(func() { x.Stop() }) // so that it removes its socket
	Eventually(t, "Xvfb", func() bool {
		number := regexp.MustCompile(`(?m)^(\d+)\n`).FindStringSubmatch(x.Output())
		if number != nil {
			x.Display = ":" + number[1]
		}
		return number != nil
	})
	return x
}

// Screenshot returns what is on the screen now.
func (x *XServer) Screenshot() *display.Picture {
	x.t.Helper()
	xwd, err := os.ReadFile(x.dump)
	Must(x.t, err)
	field := func(n int) int { return int(binary.BigEndian.Uint32(xwd[4*n:])) }
	const headerBytes, width, height, stride, colours, colourBytes = 0, 4, 5, 12, 19, 12
	return &display.Picture{
		Format: display.XRGB, Width: field(width), Height: field(height), Strides: [3]int{field(stride)},
		Planes: [3][]byte{xwd[field(headerBytes)+colourBytes*field(colours):]},
	}
}
