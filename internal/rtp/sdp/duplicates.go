package sdp

import (
	"slices"
	"strings"
)

// foldDuplicates applies "a=group:DUP <mid> <mid>" (RFC 7104): the second line is
// no track of its own, but the first one's Duplicate.
func foldDuplicates(top *section, sections []*section, lines []Media) (folded []Media) {
	isCopy := make([]bool, len(lines))
	for _, s := range append([]*section{top}, sections...) {
		for _, group := range s.all("group") {
			f := strings.Fields(group)
			if len(f) < 3 || !strings.EqualFold(f[0], "DUP") {
				continue
			}
			find := func(mid string) int {
				at := slices.IndexFunc(sections, func(s *section) bool { return s.last("mid") == mid })
				if at < 0 || isCopy[at] || lines[at].Duplicate != nil || lines[at].Formats[0].Skipped != "" {
					return -1
				}
				return at
			}
			if first, second := find(f[1]), find(f[2]); first >= 0 && second >= 0 && first != second {
				if lines[first].Formats[0].RTP.Port() == 0 { // that path is turned off
					first, second = second, first
				}
				if isCopy[second] = true; lines[second].Formats[0].RTP.Port() != 0 {
					lines[first].Duplicate = &lines[second]
				}
			}
		}
	}
	for i, line := range lines {
		if !isCopy[i] {
			folded = append(folded, line)
		}
	}
	return folded
}
