package paced

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// Choice picks among a container's tracks.
type Choice struct {
	// Programme is an MPEG-TS programme's number; zero takes the first that can play.
	Programme int
	// AudioTrack is a place among the sound tracks counted from 1, a PID or a language.
	AudioTrack string
	// Without is a kind of track that is not wanted.
	Without media.Kind
	// ByArrival stamps pictures as they are read, as a camera's JPEGs carry no times.
	ByArrival bool
}

// apply skips all but one track of each medium, and returns their indexes, or -1.
func (c Choice) apply(r *ffmpeg.Reader) (picture, sound int, err error) {
	offered, err := c.programme(r)
	if err != nil {
		return 0, 0, err
	}
	picture, sound = -1, -1
	place, found := 0, c.AudioTrack == ""
	for i, t := range r.Tracks {
		isOffered := slices.Contains(offered, t)
		if isOffered && t.Kind == media.Audio {
			place++
		}
		wanted := isOffered && t.Kind == media.Audio && c.wants(t, place, len(r.Programmes()) > 0)
		switch found = found || wanted; {
		case t.Skipped != "":
		case !isOffered:
			t.Skipped = "it is in another programme"
		case t.Kind == c.Without:
			t.Skipped = "another stream carries this medium"
		case t.Kind == media.Video && picture < 0:
			picture = i
		case t.Kind == media.Video:
			t.Skipped = "only the first picture track plays"
		case wanted && sound < 0:
			sound = i
		default:
			t.Skipped = "another sound track plays; --audio-track chooses"
		}
	}
	if !found && place > 0 {
		return 0, 0, fmt.Errorf("there is no sound track %q among the %d; playoutd probe lists them", c.AudioTrack, place)
	}
	return picture, sound, nil
}

func (c Choice) wants(t *media.Track, place int, hasPIDs bool) bool {
	choice := strings.TrimSpace(c.AudioTrack)
	if number, err := strconv.ParseInt(choice, 0, 16); err == nil {
		return int(number) == place || hasPIDs && fmt.Sprint(number) == t.Params["id"]
	}
	return choice == "" || strings.EqualFold(choice, t.Attributes["lang"])
}

// programme returns the tracks of the chosen programme, or all where there are no programmes.
func (c Choice) programme(r *ffmpeg.Reader) ([]*media.Track, error) {
	var numbers []int
	for _, p := range r.Programmes() {
		if p.Number == c.Programme || c.Programme == 0 && slices.ContainsFunc(p.Tracks, plays) {
			return p.Tracks, nil
		}
		numbers = append(numbers, p.Number)
	}
	if c.Programme != 0 && numbers != nil {
		return nil, fmt.Errorf("the transport stream has no programme %d: choose one of %v", c.Programme, numbers)
	}
	if len(r.Tracks) == 0 {
		return nil, errors.New("it has neither sound nor picture")
	}
	return r.Tracks, nil
}

func plays(t *media.Track) bool { return t.Skipped == "" }
