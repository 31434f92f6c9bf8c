// Package boards holds a profile for each kind of board, and detects which one
// it runs on. A new board is one more file in the folder profiles.
package boards

import (
	"bytes"
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Profile is what the player should know about a kind of board.
type Profile struct {
	Name  string `toml:"-"` // its file's, without the ending
	Title string `toml:"title"`
	// Compatible lists the device-tree names that it answers to.
	Compatible []string `toml:"compatible"`
	// Audio lists parts of sound devices' names or descriptions, best first.
	Audio []string `toml:"audio"`
	// Decoders lists libavcodec's hardware decoders to try before software.
	Decoders []string `toml:"decoders"`
	// MemoryMiB is what the player may use; zero means no budget.
	MemoryMiB int  `toml:"memory-mib"`
	Pins      Pins `toml:"pins"`
}

// Pins is a board's suggested wiring. Each line is empty if there is none.
type Pins struct {
	// Chips lists the labels that the header's GPIO chip may have.
	Chips     []string `toml:"chips"`
	LED       string   `toml:"led"`
	Mute      string   `toml:"mute"`
	Amplifier string   `toml:"amplifier"`
	Sync      string   `toml:"sync"`
	JumperOut string   `toml:"jumper-out"`
	JumperIn  string   `toml:"jumper-in"`
}

//go:embed profiles/*.toml
var files embed.FS

// All returns every profile, by name.
func All() (all []Profile) {
	entries, _ := files.ReadDir("profiles") // embedded
	for _, entry := range entries {
		text, _ := files.ReadFile("profiles/" + entry.Name())
		p := Profile{Name: strings.TrimSuffix(entry.Name(), ".toml")}
		if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&p); err != nil {
			panic(fmt.Errorf("boards: %s: %w", entry.Name(), err))
		}
		all = append(all, p)
	}
	return all
}

// Named returns the profile of that name.
func Named(name string) (Profile, error) {
	var names []string
	for _, p := range All() {
		if strings.EqualFold(p.Name, name) {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return Profile{}, fmt.Errorf("there is no board %q; give one of %s", name, strings.Join(names, ", "))
}

// Detect returns the profile of the machine whose file system is root, usually
// os.DirFS("/"), and the name of its model. The device tree's most specific name
// wins. A machine that nothing matches is "generic".
func Detect(root fs.FS) (profile Profile, model string) {
	property := func(name string) []string {
		value, _ := fs.ReadFile(root, "sys/firmware/devicetree/base/"+name) // a PC has none
		return strings.Split(string(value), "\x00")
	}
	profile, _ = Named("generic")
	all := All()
	for _, name := range property("compatible") {
		if i := slices.IndexFunc(all, func(p Profile) bool { return slices.Contains(p.Compatible, name) }); i >= 0 {
			profile = all[i]
			break
		}
	}
	if model = property("model")[0]; model == "" {
		model = profile.Title
	}
	return profile, model
}
