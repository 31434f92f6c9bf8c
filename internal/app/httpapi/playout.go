package httpapi

import (
	"errors"
	"image"
	"image/jpeg"
	"math"
	"net/http"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/play/director"
	"github.com/playoutd/playoutd/internal/play/playlist"
)

const (
	mostListed = 1000
	quietestDB = -90
)

// Director is what the API needs of a director.Director.
type Director interface {
	Playlist() director.Playlist
	Timetable() director.Timetable
	EditSource(name string) (director.Edit, error)
	EditPlaylist(director.Playlist) (director.Edit, error)
	EditTimetable(director.Timetable) (director.Edit, error)
	List() *director.List
	AsRun() []playlist.Record
}

// Desk is what the API needs of a player.Desk.
type Desk interface {
	Interrupt(name string, on bool) error
	FullScreen(tile int) error
	Thumbnail() image.Image
	Peaks() []float64
}

type playlistAnswer struct {
	director.Playlist
	// Playing is the start of the list that plays, with its folders and M3U files read.
	Playing []string `json:"playing"`
}

func (s *server) playlist() playlistAnswer {
	a := playlistAnswer{s.Director.Playlist(), []string{}}
	if list := s.Director.List(); list != nil {
		a.Playing = append(a.Playing, list.Items(mostListed)...)
	}
	return a
}

func (s *server) withList(use func(*director.List) error) error {
	if list := s.Director.List(); list != nil {
		return use(list)
	}
	return director.ErrNoList
}

type itemRequest struct {
	Item int `json:"item"`
}

func (s *server) goTo(r *itemRequest) error {
	return s.withList(func(l *director.List) error { return l.GoTo(monotime.Now(), r.Item) })
}

func (s *server) pause(on bool) error {
	return s.withList(func(l *director.List) error { return l.Pause(monotime.Now(), on) })
}

func (s *server) interrupt(w http.ResponseWriter, r *http.Request) {
	s.onOrOff(func(on bool) error { return s.Desk.Interrupt(r.PathValue("name"), on) }).serve(w, r)
}

type gridRequest struct {
	FullScreen *int `json:"full_screen"`
}

func (s *server) fullScreen(r *gridRequest) error {
	if r.FullScreen == nil || *r.FullScreen < 0 {
		return errors.New(`send {"full_screen": N} with a tile counted from 1, or 0 for the grid`)
	}
	return s.Desk.FullScreen(*r.FullScreen)
}

func (s *server) thumbnail(w http.ResponseWriter, _ *http.Request) {
	picture := s.Desk.Thumbnail()
	if picture == nil {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	w.Header().Set("Content-Type", "image/jpeg")
	_ = jpeg.Encode(w, picture, nil) // the caller has gone
}

type levelsAnswer struct {
	PeaksDB []float64 `json:"peaks_db"`
}

func (s *server) levels() levelsAnswer {
	a := levelsAnswer{[]float64{}}
	for _, peak := range s.Desk.Peaks() {
		if decibels := math.Round(200*math.Log10(peak)) / 10; decibels > quietestDB {
			a.PeaksDB = append(a.PeaksDB, min(decibels, 0))
		} else {
			a.PeaksDB = append(a.PeaksDB, quietestDB)
		}
	}
	return a
}
