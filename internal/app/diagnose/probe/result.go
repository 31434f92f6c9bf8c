package probe

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// Result is what `probe --json` prints. Field names are a stable format.
type Result struct {
	Source string  `json:"source"` // without its password
	Tracks []Track `json:"tracks"`
}

// Track is one stream of a source.
type Track struct {
	Kind        media.Kind  `json:"kind"`
	Codec       media.Codec `json:"codec,omitempty"`
	Skipped     string      `json:"skipped,omitempty"` // why it does not play
	Encoding    string      `json:"encoding,omitempty"`
	PayloadType uint8       `json:"payload_type"`
	ClockRate   int         `json:"clock_rate,omitempty"`
	SampleRate  int         `json:"sample_rate,omitempty"`
	Channels    int         `json:"channels,omitempty"`
	Language    string      `json:"language,omitempty"`
	PID         string      `json:"pid,omitempty"`          // within MPEG-TS
	ConfigBytes int         `json:"config_bytes,omitempty"` // of decoder set-up that came out of band

	RTP      netip.AddrPort `json:"rtp,omitzero"`
	RTCP     netip.AddrPort `json:"rtcp,omitzero"`
	Senders  []netip.Addr   `json:"senders,omitempty"`
	Feedback []string       `json:"feedback,omitempty"`

	// Of a stream in a capture.
	Packets      int     `json:"packets,omitempty"`
	StartSeconds float64 `json:"start_seconds,omitempty"`
	Seconds      float64 `json:"seconds,omitempty"`

	Alternatives []Track `json:"alternatives,omitempty"` // the other payload types of its m= line
	Contents     []Track `json:"contents,omitempty"`     // the tracks within MPEG-TS
}

func describe(t *media.Track) Track {
	track := Track{
		Kind: t.Kind, Codec: t.Codec, Skipped: t.Skipped, Encoding: t.Encoding, PayloadType: t.PayloadType,
		ClockRate: t.ClockRate, SampleRate: t.SampleRate, Channels: t.Channels,
		Language: cmp.Or(t.Attributes["lang"], t.Params["language"]), PID: t.Params["pid"], ConfigBytes: len(t.Config),
	}
	if t.RTP.Port() != 0 {
		track.RTP, track.RTCP, track.Senders = t.RTP, t.RTCP, t.Sources
	}
	for i, offered := range []bool{t.NACK, t.PLI, t.RTXPayloadType != 0} {
		if offered {
			track.Feedback = append(track.Feedback, []string{"nack", "pli", "rtx"}[i])
		}
	}
	return track
}

// String lists the tracks, one a line.
func (r Result) String() string {
	var text strings.Builder
	for i, track := range r.Tracks {
		fmt.Fprintf(&text, "%d. %s\n", i+1, track.line(true))
		for _, other := range track.Alternatives {
			other.RTP, other.Senders = netip.AddrPort{}, nil
			fmt.Fprintf(&text, "   or %s\n", other.line(true))
		}
		for _, inner := range track.Contents {
			fmt.Fprintf(&text, "   - %s\n", inner.line(false))
		}
	}
	return text.String()
}

func (t Track) line(isRTP bool) string {
	parts := []string{strings.TrimSpace(string(t.Kind) + " " + cmp.Or(string(t.Codec), t.Encoding))}
	add := func(wanted bool, format string, args ...any) {
		if wanted {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(t.SampleRate > 0, "%d Hz", t.SampleRate)
	add(t.Channels == 1, "mono")
	add(t.Channels > 1, "%d channels", t.Channels)
	add(t.Language != "", "language %q", t.Language)
	add(!isRTP && t.PID != "", "PID %s", t.PID)
	add(isRTP && t.ClockRate != media.UnitClockRate && t.Encoding+string(t.Codec) != "" || t.Packets > 0, "payload type %d", t.PayloadType)
	add(t.RTP.IsValid(), "to %s", t.RTP)
	add(len(t.Senders) > 0, "from %s", t.Senders)
	add(len(t.Feedback) > 0, "offers %s", strings.Join(t.Feedback, "+"))
	add(t.Packets > 0, "%d packets in %.1f s from %.1f s", t.Packets, t.Seconds, t.StartSeconds)
	add(t.Skipped != "", "skipped: %s", t.Skipped)
	return strings.Join(parts, ", ")
}
