package httpapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/play/player"
)

const usualIdentify, longestIdentify = 5.0, 600.0 // seconds

// savingTime allows for a slow SD card.
const savingTime = 90 * time.Second

var errNotSaved = errors.New("the change is in effect, but could not be saved")

// control reads a request's JSON, applies it, and answers with the new status.
func control[Request any](s *server, apply func(*Request) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request Request
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodyBytes))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&request); err != nil && !errors.Is(err, io.EOF) {
			refuse(w, http.StatusBadRequest, "the body is not the JSON that this route takes: "+err.Error())
			return
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(savingTime)) // or the usual one holds
		s.changing.Lock()
		err := apply(&request)
		s.changing.Unlock()
		switch latest := s.sampler.take(); {
		case errors.Is(err, errNotSaved):
			refuse(w, http.StatusInternalServerError, err.Error())
		case err != nil:
			refuse(w, http.StatusUnprocessableEntity, err.Error())
		default:
			reply(w, http.StatusOK, latest)
		}
	})
}

type settingsRequest struct {
	Source        *string  `json:"source"`
	Volume        *float64 `json:"volume"`
	Mute          *bool    `json:"mute"`
	AudioOffsetMS *float64 `json:"audio_offset_ms"`
}

// changeSettings applies all of a request or none of it.
func (s *server) changeSettings(r *settingsRequest) error {
	var offset time.Duration
	if r.AudioOffsetMS != nil {
		offset = time.Duration(min(max(*r.AudioOffsetMS, -1e9), 1e9) * float64(time.Millisecond))
	}
	if err := player.CheckAudioOffset(offset); err != nil {
		return err
	}
	if r.Volume != nil {
		if err := player.CheckVolume(*r.Volume); err != nil {
			return err
		}
	}

	changes := map[string]any{}
	if r.Source != nil {
		name := strings.TrimSpace(*r.Source)
		if err := s.changeSource(name); err != nil {
			return err
		}
		changes["source"] = name
	}
	if r.Volume != nil {
		s.Controls.SetVolume(*r.Volume)
		changes["volume"] = *r.Volume
	}
	if r.Mute != nil {
		s.Controls.SetMute(*r.Mute)
		changes["mute"] = *r.Mute
	}
	if r.AudioOffsetMS != nil {
		s.Controls.SetAudioOffset(offset)
		changes["audio-offset"] = config.Duration(offset)
	}
	if s.Save == nil || len(changes) == 0 {
		return nil
	}
	if err := s.Save(changes); err != nil {
		return fmt.Errorf("%w: %w", errNotSaved, err)
	}
	return nil
}

func (s *server) changeSource(name string) error {
	if name == "" {
		return errors.New("the source is empty; give an address such as rtp://@:5004, or a file on the player")
	}
	return s.Controls.SetSource(name)
}

type identifyRequest struct {
	Seconds *float64 `json:"seconds"`
}

func (s *server) identify(r *identifyRequest) error {
	seconds := usualIdentify
	if r.Seconds != nil {
		seconds = *r.Seconds
	}
	if seconds < 0 || seconds > longestIdentify {
		return fmt.Errorf("seconds is %v; give 0 to %v", seconds, longestIdentify)
	}
	s.Controls.Identify(time.Duration(seconds * float64(time.Second)))
	return nil
}

type patternRequest struct {
	On *bool `json:"on"`
}

func (s *server) showPattern(r *patternRequest) error {
	if r.On == nil {
		return errors.New(`send {"on": true} or {"on": false}`)
	}
	s.Controls.ShowPattern(*r.On)
	return nil
}
