package relayclient

import (
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// parts cuts a description as a relay does.
func parts(id uint32, text string) (all []packet.DescriptionPart) {
	for at := 0; at < len(text); at += packet.DescriptionPartBytes {
		piece := text[at:min(at+packet.DescriptionPartBytes, len(text))]
		all = append(all, packet.DescriptionPart{ID: id, Part: len(all), Length: len(text), Text: []byte(piece)})
	}
	return all
}

var padding = "s=" + strings.Repeat("x", 2*packet.DescriptionPartBytes) + "\n"

func TestADescriptionIsWholeOnlyWithEveryPartOfOneID(t *testing.T) {
	old, fresh := parts(1, padding+"m=audio 0 RTP/AVP 0\n"), parts(2, padding+"m=audio 0 RTP/AVP 8\n")
	var d description
	for i, part := range []packet.DescriptionPart{old[1], old[2], fresh[2], fresh[0], fresh[0]} {
		if d.add(part) {
			t.Fatalf("it was whole at part %d", i)
		}
	}
	if !d.add(fresh[1]) || d.problem != nil || d.trackOf([]byte{0x80, 8}) != 0 || d.trackOf([]byte{0x80, 0}) != -1 {
		t.Errorf("it has %+v and the problem %v", d.lines, d.problem)
	}
}

func FuzzDescription(f *testing.F) {
	var seed []byte
	for _, part := range parts(1, padding+"m=audio 0 RTP/AVP 0\n") {
		seed = part.Append(seed)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, datagrams []byte) {
		var d description
		for m := range packet.Compound(datagrams).Messages {
			if part, ok := m.DescriptionPart(); ok && d.add(part) && len(d.lines) == 0 && d.problem == nil {
				t.Error("a whole description has neither tracks nor a problem")
			}
			if d.trackOf(m.Raw); len(d.text) > media.MaxSDPBytes {
				t.Errorf("it holds %d bytes", len(d.text))
			}
		}
	})
}
