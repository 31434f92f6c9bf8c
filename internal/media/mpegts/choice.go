package mpegts

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// Choice picks among the contents of a transport stream.
type Choice struct {
	// Programme is a programme number; zero takes the first that can play.
	Programme int
	// AudioTrack is a place among the audio tracks counted from 1, a PID or a
	// language code; empty takes the first that can play, the main service if there is one.
	AudioTrack string
}

// audio returns the index of the chosen audio stream, or -1.
func (c Choice) audio(m *programmeMap) int {
	number, _ := strconv.ParseInt(c.AudioTrack, 0, 16) // zero for a language
	place, best := int64(0), -1
	for i, s := range m.streams[:m.count] {
		if s.kind != media.Audio {
			continue
		}
		place++
		if number == place || number == int64(s.pid) && number != 0 {
			return i
		}
		fits := s.codec != "" && (c.AudioTrack == "" || strings.EqualFold(c.AudioTrack, s.languageCode()))
		if fits && (best < 0 || m.streams[best].supplementary && !s.supplementary) {
			best = i
		}
	}
	return best
}

// Problem says why the stream cannot play as chosen, once it has shown that.
func (r *Reader) Problem() error {
	d := &r.selector
	switch {
	case d.known && d.wanted != 0 && d.chosen.number == 0:
		var numbers []string
		for _, l := range d.patEntries[:d.count] {
			numbers = append(numbers, strconv.Itoa(l.number))
		}
		return fmt.Errorf("the transport stream has no programme %d: choose one of [%s]", d.wanted, strings.Join(numbers, ", "))
	case r.video.scrambled || r.audio.scrambled:
		return errors.New("the programme is scrambled: choose another, or descramble it at the sender")
	case d.wanted != 0 && !r.programme.known && r.scan.settled && !d.known && d.chosen.number == 0:
		return fmt.Errorf("the transport stream has no tables to find programme %d by: leave out --programme", d.wanted)
	case d.wanted != 0 && r.programme.playable() && r.scan.offAir(&r.programme.programmeMap):
		return fmt.Errorf("programme %d is listed but not on the air: choose another, or leave out --programme", d.wanted)
	case r.video.track == nil && r.audio.track == nil && d.rejected > 0 && (d.wanted != 0 || d.rejected >= d.count):
		return errors.New("the transport stream has no sound or picture in a supported format: set the sender to H.264 and AAC")
	case r.programme.known && r.choice.AudioTrack != "" && r.audio.track == nil:
		return fmt.Errorf("the programme has no playable audio track %q: `playoutd probe` lists the tracks", r.choice.AudioTrack)
	}
	return nil
}
