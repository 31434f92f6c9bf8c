package httpapi

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/playoutd/playoutd/internal/media/stats"
)

const maxStatusBytes = 1 << 20

// markUnprintable keeps outside text from steering a terminal.
func markUnprintable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// Print writes a status for a person to read.
func (s *Status) Print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(label, format string, args ...any) {
		fmt.Fprintf(table, "%s\t%s\n", label, markUnprintable(fmt.Sprintf(format, args...)))
	}
	output := func(label string, d *stats.Device, senderPPM float64, n *stats.Network) {
		if d.State != "off" {
			row(label, "%s", strings.Join(strings.Fields(d.Name+" "+d.State+" "+d.Problem), " "))
			row("", "sender %+.0f ppm, device %+.0f ppm; %d packets, %d repaired, %d lost", senderPPM, d.PPM, n.Packets, n.Repaired, n.Lost)
		}
	}
	row("Name", "%s", s.Name)
	row("Host", "%s", s.Host)
	row("State", "%s", strings.TrimSuffix(string(s.State)+": "+s.Reason, ": "))
	row("Source", "%s", s.Source)
	if p := s.Playlist; p != nil {
		row("Playlist", "%d of %d: %s, %.0f s in; next: %s", p.Item, p.Items, p.Now, p.PositionSeconds, p.Next)
	}
	if c := s.Schedule; c != nil {
		row("Schedule", "%s", strings.TrimSuffix(c.Now+": "+c.Problem, ": "))
	}
	for i, t := range s.Tiles {
		if t.Reason == "" && t.KeyframesOnly {
			t.Reason = "keyframes only, as the board cannot decode every tile"
		}
		row(fmt.Sprint("Tile ", i+1), "%s", strings.TrimSuffix(t.Name+": "+t.Reason, ": "))
	}
	row("Sync", "latency %.0f ms, lip-sync within %.1f ms at p95, sync source %s", s.Sync.LatencyMS, s.Sync.LipSyncP95MS, s.Sync.Origin)
	output("Sound", &s.Audio.Device, s.Audio.SenderPPM, &s.Audio.Network)
	output("Picture", &s.Video.Device, s.Video.SenderPPM, &s.Video.Network)
	row("Volume", "%.0f%%, muted: %v, audio offset %+.0f ms", s.Audio.Volume, s.Audio.Muted, s.Audio.OffsetMS)
	if s.Video.LayerLevel > 0 {
		row("Layer", "level %d of 15", s.Video.LayerLevel)
	}
	if s.Board.Celsius != 0 {
		row("Board", "%.0f °C, under-voltage: %v, throttled: %v", s.Board.Celsius, s.Board.UnderVoltage, s.Board.Throttled)
	}
	if g := s.Group; g != nil {
		row("Group", "%s", strings.TrimSpace(g.Name+" "+g.Problem))
		for _, m := range g.Members {
			row("", "%s: %s, offset %+.3f ms", m.Name, m.Role, m.OffsetMS)
		}
	}
	for _, d := range s.Dropouts {
		row("Dropout", "%.0f s ago: %s, %s (%d)", d.AgeSeconds, d.Medium, d.Cause, d.Count)
	}
	return table.Flush()
}
