// Package layered prepares a media file as 15 levels, and serves the level
// that suits each receiver.
//
// A layered directory holds three files. The manifest describes the tracks and
// levels. The index has an entry for each picture and frame of sound, in
// decoding order. The data file has the parts of each entry, back to back.
package layered

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/mpeg2"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

const (
	manifestName = "layers.json"
	indexName    = "index"
	dataName     = "data"

	formatName    = "playoutd-layers"
	formatVersion = 1
)

// The levels are every fidelity in every temporal layer.
const (
	Fidelities = mpeg2.Layers
	Temporals  = adapt.Levels / Fidelities
)

// Level is one way to send the pictures.
type Level struct {
	Fidelity int   `json:"fidelity"` // from 1, the coarsest
	Temporal int   `json:"temporal"` // 1 is I pictures, 2 adds P, 3 adds B
	Bytes    int64 `json:"bytes"`    // of all its pictures
}

// Track is the part of a media.Track that is stored.
type Track struct {
	Codec      media.Codec       `json:"codec"`
	SampleRate int               `json:"sample_rate,omitempty"`
	Channels   int               `json:"channels,omitempty"`
	Config     []byte            `json:"config,omitempty"`
	Attributes map[string]string `json:"attributes,omitempty"`
}

// Manifest describes a layered directory.
type Manifest struct {
	Format   string        `json:"format"`
	Version  int           `json:"version"`
	Duration time.Duration `json:"duration_ns"`
	// Video is MPEG-2, whose parts build on each other, or H.264, whose parts are alternatives.
	Video      Track   `json:"video"`
	Audio      *Track  `json:"audio,omitempty"`
	AudioBytes int64   `json:"audio_bytes"`
	Levels     []Level `json:"levels"` // by size; level n is at n-1
	DataBytes  int64   `json:"data_bytes"`
	IndexCRC   uint32  `json:"index_crc32"`
}

// IsStore reports whether path is a layered directory, sound or not.
func IsStore(path string) bool {
	_, err := os.Stat(filepath.Join(path, manifestName))
	return err == nil
}

var errDamaged = errors.New("it is damaged; run playoutd layer again")

func parseManifest(text []byte) (*Manifest, error) {
	var m Manifest
	err := json.Unmarshal(text, &m)
	if m.Format == formatName && m.Version > formatVersion {
		return nil, fmt.Errorf("it has format version %d and this playoutd reads up to %d; upgrade, or run playoutd layer again",
			m.Version, formatVersion)
	}
	if err != nil || m.Format != formatName || m.Version < 1 || m.Duration < time.Millisecond || m.Duration > longest ||
		len(m.Levels) != adapt.Levels || m.Video.Codec != media.MPEGVideo && m.Video.Codec != media.H264 {
		return nil, errDamaged
	}
	for i := range adapt.Levels {
		if n := m.Number(i%Fidelities+1, i/Fidelities+1); n == 0 || m.Levels[n-1].Bytes <= 0 || m.AudioBytes < 0 {
			return nil, errDamaged
		}
	}
	return &m, nil
}

// Number returns the level, from 1, with a fidelity and temporal layer.
func (m *Manifest) Number(fidelity, temporal int) int {
	return 1 + slices.IndexFunc(m.Levels, func(l Level) bool { return l.Fidelity == fidelity && l.Temporal == temporal })
}

// sortLevels orders the levels by size. The whole stream stays on top even if
// the pictures are so plain that another is a few bytes larger.
func (m *Manifest) sortLevels() {
	slices.SortStableFunc(m.Levels[:adapt.Levels-1], func(a, b Level) int { return cmp.Compare(a.Bytes, b.Bytes) })
}

func storedTrack(t *media.Track) *Track {
	return &Track{t.Codec, t.SampleRate, t.Channels, t.Config, t.Attributes}
}

func (t *Track) track(kind media.Kind) *media.Track {
	return &media.Track{Kind: kind, Codec: t.Codec, SampleRate: t.SampleRate, Channels: t.Channels, Config: t.Config, Attributes: t.Attributes}
}
