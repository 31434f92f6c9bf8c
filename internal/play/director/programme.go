package director

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/file"
	"github.com/playoutd/playoutd/internal/play/grid"
	"github.com/playoutd/playoutd/internal/play/player"
	"github.com/playoutd/playoutd/internal/play/playlist"
	"github.com/playoutd/playoutd/internal/play/schedule"
)

const (
	shortestTime = 100 * time.Millisecond
	// MaxInterrupts is how many a player may have.
	MaxInterrupts = 32
)

// programme is a list, a grid or else one source, ready to start.
type programme struct {
	list   *List
	grid   *player.Grid
	source player.Source
}

func checkPlayout(s *config.Settings) error {
	if time.Duration(min(s.StillTime, s.LiveTime)) < shortestTime || time.Duration(s.GridTurn) < time.Second {
		return fmt.Errorf("give a still-time and a live-time of at least %v, and a grid-turn of at least 1s", shortestTime)
	}
	if s.Grid != "" {
		if _, _, err := grid.ParseSize(s.Grid); err != nil {
			return err
		}
	}
	all := Interrupts(&s.Playout)
	if len(all) > MaxInterrupts {
		return fmt.Errorf("there are %d interrupts; give at most %d", len(all), MaxInterrupts)
	}
	for n, i := range all {
		switch {
		case slices.ContainsFunc(all[:n], func(other config.Interrupt) bool { return other.Name == i.Name }):
			return fmt.Errorf("two interrupts are called %.40q; rename one", i.Name)
		case i.For < 0 || !(i.Duck >= -100 && i.Duck <= 100):
			return fmt.Errorf("the interrupt %.40q needs a time that is not negative, and a duck of at most 100 dB", i.Name)
		}
	}
	return nil
}

// announcementDuck is in dB.
const announcementDuck = 20

// Interrupts lists those of the tables and then those of the flags, each with a name.
func Interrupts(s *config.Playout) []config.Interrupt {
	all := slices.Clone(s.Interrupts)
	for _, source := range s.TakeOver {
		all = append(all, config.Interrupt{Source: source, OnPackets: true})
	}
	for _, source := range s.Announce {
		all = append(all, config.Interrupt{Source: source, OnPackets: true, Duck: announcementDuck})
	}
	for i := range all {
		if all[i].Name == "" {
			all[i].Name = fmt.Sprint(i + 1)
		}
	}
	return all
}

// isFile goes by the name alone, so that it never waits on a disk.
func isFile(name string) bool {
	name = strings.ToLower(name)
	return (!strings.Contains(name, "://") || strings.HasPrefix(name, "file://")) && !slices.Contains([]string{".sdp", ".pcap", ".pcapng", ".cap"}, path.Ext(name))
}

// namesOf returns what a slot plays, and whether that is the default.
func namesOf(s *config.Settings, slot *schedule.Slot) (names []string, isDefault bool) {
	if slot.Off || len(slot.Play) > 0 {
		return slot.Play, false
	}
	return config.Programme(s.Source, s.Playlist), true
}

// isPlain says that a slot needs neither a list nor a grid.
func (o *Options) isPlain(s *config.Settings, slot *schedule.Slot) bool {
	names, isDefault := namesOf(s, slot)
	if len(names) != 1 || isDefault && s.Grid != "" {
		return len(names) == 0
	}
	if playlist.IsList(names[0]) {
		return false
	}
	if isDefault && s.Source != "" {
		if !o.InStep || input.RefusePipe(s.Source) != nil {
			return true
		}
		path, isMedia := input.IsMediaFile(s.Source)
		if !isMedia {
			return true
		}
		length, _ := file.Duration(path) // a still stays up, and a broken file is refused as it is opened
		return length == 0
	}
	return !isFile(names[0])
}

func (d *Director) prepare(s *config.Settings, slot *schedule.Slot) (p programme, err error) {
	names, isDefault := namesOf(s, slot)
	loop := s.Loop || !isDefault
	if d.options.isPlain(s, slot) {
		if len(names) > 0 {
			p.source, err = d.options.OpenMain(names[0], loop)
		}
		return p, err
	}
	listing, err := playlist.Expand(names)
	switch {
	case err != nil:
	case isDefault && s.Grid != "":
		p.grid, err = d.prepareGrid(s, listing.Items)
	default:
		p.list = newList(d, s, names, listing, loop)
	}
	return p, err
}

func (d *Director) prepareGrid(s *config.Settings, items []playlist.Item) (*player.Grid, error) {
	switch {
	case len(items) == 0:
		return nil, errors.New("the grid has no sources; name some")
	case len(items) > grid.MaxSources:
		return nil, fmt.Errorf("the grid has %d sources; give at most %d", len(items), grid.MaxSources)
	case s.GridSound < 1 || s.GridSound > len(items):
		return nil, fmt.Errorf("grid-sound is %d; give 1 to %d", s.GridSound, len(items))
	}
	g := &player.Grid{Heard: s.GridSound - 1, Turn: time.Duration(s.GridTurn)}
	g.Columns, g.Rows, _ = grid.ParseSize(s.Grid) // it has been checked
	for i, item := range items {
		open := d.options.Open
		if i == g.Heard {
			open = d.options.OpenMain
		}
		source, err := open(playlist.Locate(item.Name, item.Folder), true)
		if source.Problem = err; i < len(s.Label) {
			item.Title = s.Label[i]
		}
		g.Sources, g.Labels = append(g.Sources, source), append(g.Labels, item.Title)
	}
	return g, nil
}
