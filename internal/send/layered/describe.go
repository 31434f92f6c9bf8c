package layered

import (
	"fmt"
	"strings"
)

// Table sets out the levels for people, largest first.
func (m *Manifest) Table() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%5s  %-8s  %8s  %10s  %5s  %8s\n", "level", "pictures", "fidelity", "kB", "share", "kbit/s")
	kilobits := func(bytes int64) float64 { return float64(bytes) / 125 / m.Duration.Seconds() }
	top := m.Levels[len(m.Levels)-1].Bytes
	for i := len(m.Levels) - 1; i >= 0; i-- {
		l := m.Levels[i]
		fmt.Fprintf(&text, "%5d  %-8s  %8d  %10.0f  %4.0f%%  %8.0f\n", i+1, [...]string{"I", "I+P", "I+P+B"}[l.Temporal-1],
			l.Fidelity, float64(l.Bytes)/1e3, 100*float64(l.Bytes)/float64(top), kilobits(l.Bytes))
	}
	fmt.Fprintf(&text, "%.1f s of %s", m.Duration.Seconds(), m.Video.Codec)
	if m.Audio != nil {
		fmt.Fprintf(&text, ", with %.0f kbit/s of %s at every level", kilobits(m.AudioBytes), m.Audio.Codec)
	}
	fmt.Fprintf(&text, "; %.0f kB stored\n", float64(m.DataBytes)/1e3)
	return text.String()
}
