package paced

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

const (
	// The head is read until each track has begun, or one has gone on for this long.
	longestHead = 1500 * time.Millisecond
	mostHeld    = 16 << 20
	// seekMargin lets the sound's decoder settle before a place that is sought.
	seekMargin = 500 * time.Millisecond
)

// Clip is the chosen picture and sound of one container.
type Clip struct {
	// Tracks lists them, and the others with the reason why they are skipped.
	Tracks []*media.Track
	// Origin is the container's time at which the clip starts.
	Origin time.Duration
	// Live says that times which leap ahead are a splice, whatever the container.
	Live bool

	reader                   *ffmpeg.Reader
	pictureTrack, soundTrack *media.Track // nil where none plays
	picture, sound           trackTimes
	keyed                    bool
	firstKey                 time.Duration
	byArrival                bool
	head                     []ffmpeg.Packet
	still                    *Unit
}

// NewClip chooses tracks and reads up to their start. It fails if none can play.
// The caller closes the reader.
func NewClip(reader *ffmpeg.Reader, choice Choice) (*Clip, error) {
	picture, sound, err := choice.apply(reader)
	if err != nil {
		return nil, err
	}
	reader.Select(picture, sound)
	c := &Clip{Tracks: reader.Tracks, reader: reader, byArrival: choice.ByArrival}
	if picture >= 0 && plays(c.Tracks[picture]) {
		c.pictureTrack = c.Tracks[picture]
	}
	if sound >= 0 && plays(c.Tracks[sound]) {
		c.soundTrack = c.Tracks[sound]
	}
	if c.pictureTrack != nil || c.soundTrack != nil {
		if err := c.readHead(); err != nil {
			return nil, err
		}
	}
	if c.soundTrack != nil && c.sound.started {
		first := c.head[slices.IndexFunc(c.head, isSound)].Track
		c.Tracks[sound].Decoded, c.Tracks[sound].SampleRate, c.Tracks[sound].Channels = true, first.SampleRate, first.Channels
	}
	return c, sdp.Playable(c.Tracks)
}

func isSound(p ffmpeg.Packet) bool { return p.Track.Kind == media.Audio }

// readHead finds the origin, and whether the picture is a still.
func (c *Clip) readHead() error {
	var p ffmpeg.Packet
	pictures, shown, size, ended := 0, 0, 0, false
	for (c.pictureTrack != nil && shown < 2 || c.soundTrack != nil && !c.sound.started) && size < mostHeld+len(p.Data) && len(c.head) < mostUnits {
		err := c.read(&p)
		if ended = errors.Is(err, io.EOF); ended {
			break
		} else if err != nil {
			return err
		}
		p.Data, size = bytes.Clone(p.Data), size+len(p.Data)
		if c.head = append(c.head, p); !isSound(p) {
			if pictures++; !p.Cut {
				shown++
			}
		}
		if len(c.head) > 2 && shown == pictures && p.DTS-c.head[0].DTS > longestHead {
			break
		}
	}
	found := false
	for _, p := range c.head {
		if !p.Cut && (!found || p.PTS < c.Origin) {
			c.Origin, found = p.PTS, true
		}
	}
	if ended && c.soundTrack != nil && !c.sound.started {
		c.soundTrack.Skipped, c.soundTrack = fmt.Sprintf("none of its %s can be decoded", c.soundTrack.Codec), nil
	}
	if c.pictureTrack != nil {
		if err := c.checkPicture(pictures, ended); err != nil {
			c.pictureTrack.Skipped, c.pictureTrack = err.Error(), nil
		}
	}
	return nil
}

func (c *Clip) checkPicture(pictures int, ended bool) error {
	first := slices.IndexFunc(c.head, func(p ffmpeg.Packet) bool { return !isSound(p) })
	switch {
	case ended && pictures == 0:
		return fmt.Errorf("its %s has no keyframe", c.pictureTrack.Codec)
	case ended && pictures == 1 && c.soundTrack == nil:
		track, data, err := ffmpeg.MakeStill(c.pictureTrack, c.head[first].Data)
		if c.head = nil; err == nil {
			c.still = &Unit{Track: track, Data: data, Key: true}
		}
		return err
	case first >= 0 && len(c.head[first].Data) > media.MaxFrameBytes:
		return fmt.Errorf("its %s pictures take more than %d MiB each; convert it to H.264", c.pictureTrack.Codec, media.MaxFrameBytes>>20)
	}
	return ffmpeg.PictureTooLarge(c.pictureTrack)
}

// IsStill says that the clip is one picture, which has no length of its own.
func (c *Clip) IsStill() bool { return c.still != nil }

// read takes the next packet that can be decoded, with its times mended.
func (c *Clip) read(p *ffmpeg.Packet) error {
	for {
		if err := c.reader.Read(p); err != nil {
			return err
		}
		spliceable := c.Live || c.reader.Spliceable()
		if isSound(*p) {
			c.sound.restamp(p, &c.picture, spliceable)
			return nil
		}
		if c.byArrival {
			p.PTS = monotime.Now().Sub(0)
			p.DTS, p.Duration = p.PTS, time.Millisecond
		}
		if !c.keyed && !p.Key {
			continue
		}
		if c.picture.restamp(p, &c.sound, spliceable); !c.keyed {
			c.keyed, c.firstKey = true, p.PTS
		}
		// Those that lead the first keyframe refer to pictures that are missing.
		if p.PTS >= c.firstKey || c.picture.last > c.firstKey {
			return nil
		}
	}
}

// next takes the next packet, with its times counted from the origin.
func (c *Clip) next(p *ffmpeg.Packet) error {
	if len(c.head) > 0 {
		*p, c.head[0] = c.head[0], ffmpeg.Packet{}
		c.head = c.head[1:]
	} else if err := c.read(p); err != nil {
		return err
	}
	p.PTS, p.DTS = p.PTS-c.Origin, p.DTS-c.Origin
	return nil
}

// skipTowards goes to some place before one in the clip, if the container allows.
func (c *Clip) skipTowards(place time.Duration) {
	if place -= seekMargin; c.reader.Spliceable() {
		place -= 5 * time.Second // such containers do not seek to a keyframe
	}
	if place > time.Second && c.reader.SkipTo(c.Origin+place) {
		c.head, c.picture, c.sound, c.keyed = nil, trackTimes{}, trackTimes{}, false
	}
}
