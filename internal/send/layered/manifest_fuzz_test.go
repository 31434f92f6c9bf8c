package layered

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

// A manifest that is accepted has each level once.
func FuzzManifest(f *testing.F) {
	good := Manifest{Format: formatName, Version: formatVersion, Duration: time.Second, Video: Track{Codec: media.H264}}
	for i := range adapt.Levels {
		good.Levels = append(good.Levels, Level{Fidelity: i%Fidelities + 1, Temporal: i/Fidelities + 1, Bytes: 1})
	}
	text, err := json.Marshal(good)
	testkit.Must(f, err)
	_, err = parseManifest(text)
	testkit.Must(f, err)
	f.Add(text)
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := parseManifest(text)
		if err != nil {
			return
		}
		for i, level := range m.Levels {
			if m.Number(level.Fidelity, level.Temporal) != i+1 || level.Bytes <= 0 {
				t.Fatalf("level %d is %+v", i+1, level)
			}
		}
	})
}
