package update

import (
	"cmp"
	"fmt"
	"slices"
)

// release names a system, as a bundle's manifest does.
type release struct {
	Version string // a tag such as v1.2.0, or else a commit
	Build   string // the commit's time in UTC, as YYYYMMDDhhmmss
}

// newerThan goes by version numbers where both have them and they differ, and else by the commits' times.
func (r release) newerThan(other release) bool {
	order := 0
	if a, b := r.numbers(), other.numbers(); a != nil && b != nil {
		order = slices.Compare(a, b)
	}
	return r.Version != other.Version && cmp.Or(order, cmp.Compare(r.Build, other.Build)) > 0
}

func (r release) numbers() []int {
	n := make([]int, 3)
	for _, form := range []string{"v%d.%d.%d", "%d.%d.%d"} {
		if count, _ := fmt.Sscanf(r.Version, form, &n[0], &n[1], &n[2]); count >= 2 {
			return n
		}
	}
	return nil
}
