package httpapi

import (
	"embed"
	"io/fs"
	"net/http"
	"reflect"

	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/play/director"
)

//go:embed page
var embedded embed.FS

// route is one operation of page/openapi.json.
type route struct {
	serve   http.HandlerFunc
	request reflect.Type // of its JSON body, if it has one
	public  bool         // it needs no token
}

// answer makes a route that only tells.
func answer[T any](tell func() T) route {
	return route{serve: func(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, tell()) }}
}

func (s *server) routes() map[string]route {
	return map[string]route{
		"GET /healthz":           {serve: s.health, public: true},
		"GET /metrics":           {serve: newMetrics(s.sampler.latest).ServeHTTP},
		"GET " + statusPath:      answer(s.sampler.latest),
		"PATCH /api/v1/settings": control(s, maxBodyBytes, s.changeSettings),
		"POST /api/v1/identify":  control(s, maxBodyBytes, s.identify),
		"PUT /api/v1/pattern":    s.onOrOff(s.showPattern),

		"GET /api/v1/playlist": answer(s.playlist),
		"PUT /api/v1/playlist": control(s, tomlfile.MaxSize, func(p *director.Playlist) error { return s.commit(s.Director.EditPlaylist(*p)) }),
		"POST /api/v1/playlist/next": control(s, maxBodyBytes, func(*struct{}) error {
			return s.withList(func(l *director.List) error { return l.Next(monotime.Now()) })
		}),
		"POST /api/v1/playlist/previous": control(s, maxBodyBytes, func(*struct{}) error {
			return s.withList(func(l *director.List) error { return l.Previous(monotime.Now()) })
		}),
		"PUT /api/v1/playlist/item":  control(s, maxBodyBytes, s.goTo),
		"PUT /api/v1/playlist/pause": s.onOrOff(s.pause),
		"GET /api/v1/as-run":         answer(func() any { return s.Director.AsRun() }),

		"GET /api/v1/schedule": answer(func() any { return s.Director.Timetable() }),
		"PUT /api/v1/schedule": control(s, tomlfile.MaxSize, func(t *director.Timetable) error { return s.commit(s.Director.EditTimetable(*t)) }),

		"PUT /api/v1/interrupts/{name}": {serve: s.interrupt, request: reflect.TypeFor[switchRequest]()},
		"PUT /api/v1/grid":              control(s, maxBodyBytes, s.fullScreen),
		"GET /api/v1/thumbnail":         {serve: s.thumbnail},
		"GET /api/v1/levels":            answer(s.levels),

		"GET /api/v1/media":           {serve: s.listMedia},
		"PUT /api/v1/media/{name}":    {serve: s.upload},
		"DELETE /api/v1/media/{name}": {serve: s.removeMedia},
	}
}

func (s *server) handler() http.Handler {
	mux := http.NewServeMux()
	page, _ := fs.Sub(embedded, "page") // it is embedded above
	files, _ := fs.Glob(page, "*")
	for _, name := range append(files, "{$}") {
		mux.Handle("GET /"+name, http.FileServerFS(page))
	}
	for pattern, r := range s.routes() {
		if r.public {
			mux.Handle(pattern, r.serve)
		} else {
			mux.Handle(pattern, s.authorised(r.serve))
		}
	}
	return s.guarded(mux)
}
