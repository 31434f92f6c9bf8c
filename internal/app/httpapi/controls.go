package httpapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/play/director"
	"github.com/playoutd/playoutd/internal/play/player"
)

const usualIdentify, longestIdentify = 5.0, 600.0 // seconds

// savingTime allows for a slow SD card.
const savingTime = 90 * time.Second

var errNotSaved = errors.New("the change is in effect, but could not be saved")

// control makes a route that reads a request's JSON, applies it, and answers with the new status.
func control[Request any](s *server, limit int64, apply func(*Request) error) route {
	return route{request: reflect.TypeFor[Request](), serve: func(w http.ResponseWriter, r *http.Request) {
		var request Request
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, limit))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&request); err != nil && !errors.Is(err, io.EOF) {
			refuse(w, http.StatusBadRequest, "the body is not the JSON that this route takes: "+err.Error())
			return
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(savingTime)) // or the usual one holds
		err := apply(&request)
		switch latest := s.sampler.take(); {
		case errors.Is(err, errNotSaved):
			refuse(w, http.StatusInternalServerError, err.Error())
		case err != nil:
			refuse(w, http.StatusUnprocessableEntity, err.Error())
		default:
			reply(w, http.StatusOK, latest)
		}
	}}
}

// commit applies and saves a change that is ready. Whatever may wait, such as opening a source, comes before it.
func (s *server) commit(edit director.Edit, err error) error {
	if err != nil {
		return err
	}
	s.changing.Lock()
	defer s.changing.Unlock()
	if changes := edit(); s.Save != nil && len(changes) > 0 {
		if err := s.Save(changes); err != nil {
			return fmt.Errorf("%w: %w", errNotSaved, err)
		}
	}
	return nil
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

	changeSource, err := s.prepareSource(r.Source)
	return s.commit(func() map[string]any {
		changes := changeSource()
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
		return changes
	}, err)
}

func (s *server) prepareSource(name *string) (director.Edit, error) {
	switch {
	case name == nil:
		return func() map[string]any { return map[string]any{} }, nil
	case strings.TrimSpace(*name) == "":
		return nil, errors.New("the source is empty; give an address such as rtp://@:5004, or a file on the player")
	}
	return s.Director.EditSource(strings.TrimSpace(*name))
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

type switchRequest struct {
	On *bool `json:"on"`
}

// onOrOff makes a route of a switch.
func (s *server) onOrOff(set func(on bool) error) route {
	return control(s, maxBodyBytes, func(r *switchRequest) error {
		if r.On == nil {
			return errors.New(`send {"on": true} or {"on": false}`)
		}
		return set(*r.On)
	})
}

func (s *server) showPattern(on bool) error {
	s.Controls.ShowPattern(on)
	return nil
}
