package simulation

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// experiment is how a preset is run.
type experiment struct {
	seed uint64
	// shorten divides the length of the long runs. Only tests set it above 1.
	shorten int
}

// swept returns the values of a sweep, of which a shortened experiment takes only the third.
func swept[T any](e experiment, values ...T) []T {
	if e.shorten > 1 {
		return values[2:3]
	}
	return values
}

var presets = map[string]func(experiment, context.Context) (*Report, error){
	"A": experiment.logicalTime,
	"B": experiment.lipSync,
	"C": experiment.layers,
	"D": experiment.retransmission,
	"E": experiment.tree,
}

// ParsePresets reads a preset's letter, or "all".
func ParsePresets(name string) ([]string, error) {
	if strings.EqualFold(name, "all") {
		return slices.Sorted(maps.Keys(presets)), nil
	}
	if letter := strings.ToUpper(name); presets[letter] != nil {
		return []string{letter}, nil
	}
	return nil, fmt.Errorf("%q is not a preset; give A, B, C, D, E or all", name)
}

// Preset runs an experiment that ParsePresets has named. The same seed gives the same bytes.
func Preset(ctx context.Context, letter string, seed uint64) (*Report, error) {
	return presets[letter](experiment{seed, 1}, ctx)
}
