// Package identity says what this player is called and which version it is.
// Like the host name that it stands in for, the name belongs to the whole process.
package identity

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"
	"unicode/utf8"
)

const longestName = 63

// stockHosts are the host names that every card of an image starts with.
var stockHosts = []string{"", "playoutd", "raspberrypi", "localhost", "debian", "ubuntu"}

var chosen atomic.Pointer[string]

// Release is the version that the program was linked with, if any. Only package main sets it.
var Release string

// Version returns the program's version.
func Version() string {
	if build, ok := debug.ReadBuildInfo(); Release == "" && ok {
		return build.Main.Version
	}
	return Release
}

// CheckName says why a name cannot be used.
func CheckName(name string) error {
	unfit := func(r rune) bool { return !unicode.IsGraphic(r) || strings.ContainsRune("/+#", r) }
	if len(name) > longestName || !utf8.ValidString(name) || strings.ContainsFunc(name, unfit) {
		return errors.New("--name takes up to 63 bytes of text without /, + or #, since it is part of MQTT topics")
	}
	return nil
}

// SetName chooses the name. An empty or a bad one leaves the default.
func SetName(name string) error {
	err := CheckName(name)
	if name = strings.TrimSpace(name); err != nil {
		name = ""
	}
	chosen.Store(&name)
	return err
}

// Name returns the chosen name, or else the host's. A stock host name gets the hardware's ID.
func Name() string {
	if name := chosen.Load(); name != nil && *name != "" {
		return *name
	}
	host, _ := os.Hostname() // an empty one counts as stock
	return defaultName(host, Hardware)
}

func defaultName(host string, hardware func() string) string {
	if !slices.Contains(stockHosts, host) {
		return host
	}
	return strings.TrimSuffix(cmp.Or(host, "playoutd")+"-"+hardware(), "-")
}

// Hardware returns six digits that differ between boards and outlast a new card, or nothing.
func Hardware() string { return hardware() }

var hardware = sync.OnceValue(func() string { return hardwareID(os.DirFS("/")) })

func hardwareID(root fs.FS) string {
	candidates := []string{"sys/firmware/devicetree/base/serial-number"}
	adapters, _ := fs.Glob(root, "sys/class/net/*/device") // virtual ones have none
	for _, adapter := range adapters {
		candidates = append(candidates, strings.TrimSuffix(adapter, "device")+"address")
	}
	for _, path := range append(candidates, "etc/machine-id") { // which an image may hold, so it comes last
		if text, _ := fs.ReadFile(root, path); strings.Trim(string(text), "0:\x00\n") != "" {
			sum := sha256.Sum256(text)
			return hex.EncodeToString(sum[:3])
		}
	}
	return ""
}
