package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/director"
)

const token = "0123456789abcdef"

// fake is a player that notes what it is told.
type fake struct {
	Director
	opening chan bool
	report  stats.Report
	reports int
	told    []string
	saved   map[string]any
	saveErr error
}

func (f *fake) note(what string, value any)    { f.told = append(f.told, fmt.Sprint(what, " ", value)) }
func (f *fake) SetVolume(percent float64)      { f.note("volume", percent) }
func (f *fake) SetMute(muted bool)             { f.note("mute", muted) }
func (f *fake) SetAudioOffset(d time.Duration) { f.note("offset", d) }
func (f *fake) Identify(d time.Duration)       { f.note("identify", d) }
func (f *fake) ShowPattern(on bool)            { f.note("pattern", on) }

func (f *fake) EditSource(name string) (director.Edit, error) {
	switch name {
	case "bad":
		return nil, errors.New("no such source")
	case "stuck":
		f.opening <- true
		<-f.opening
	}
	return func() map[string]any {
		f.note("source", name)
		return map[string]any{"source": name}
	}, nil
}

func (f *fake) server(token string) *server {
	f.report.State = stats.Playing
	return newServer(Options{
		Token: token, Controls: f, Director: f,
		Report:  func() stats.Report { f.reports++; return f.report },
		Sensors: func() device.Sensors { return device.Sensors{Celsius: 51} },
		Save:    func(changes map[string]any) error { f.saved = changes; return f.saveErr },
	})
}

func call(s *server, method, url, body string, headers ...string) (int, string) {
	if strings.HasPrefix(url, "/") {
		url = "http://localhost:8080" + url
	}
	request, answer := httptest.NewRequest(method, url, strings.NewReader(body)), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	s.handler().ServeHTTP(answer, request)
	return answer.Code, answer.Body.String()
}

func TestOnlyLoopbackIsServedWithoutAToken(t *testing.T) {
	for address, open := range map[string]bool{
		"8080": true, "127.0.0.1:80": true, "localhost:80": true, "[::1]:80": true,
		":8080": false, "0.0.0.0:80": false, "[::]:80": false, "board.example:80": false,
	} {
		if _, err := listenAddress(address, ""); (err == nil) != open {
			t.Errorf("%s without a token: %v", address, err)
		}
		if _, err := listenAddress(address, token); err != nil {
			t.Errorf("%s with a token: %v", address, err)
		}
	}
	if _, err := listenAddress(":80", "short"); err == nil {
		t.Error("a short token is accepted")
	}
}

func TestTokenGuardsAllButThePageAndHealth(t *testing.T) {
	f := &fake{}
	s := f.server(token)
	for route, guarded := range map[string]bool{
		"GET /": false, "GET /page.js": false, "GET /healthz": false, "GET /metrics": true, "GET /api/v1/status": true,
		"PATCH /api/v1/settings": true, "POST /api/v1/identify": true, "PUT /api/v1/pattern": true,
	} {
		method, path, _ := strings.Cut(route, " ")
		if code, _ := call(s, method, path, "", "Authorization", "Bearer "+token[1:]); (code == http.StatusUnauthorized) != guarded {
			t.Errorf("%s with a wrong token: %d", route, code)
		}
	}
	if code, _ := call(s, "POST", "http://board.example/api/v1/identify", "", "Authorization", "Bearer "+token); code != http.StatusOK || len(f.told) != 1 {
		t.Errorf("with the token: %d, and the player was told %v", code, f.told)
	}
}

func TestOtherSitesCanNeitherControlNorRead(t *testing.T) {
	f := &fake{}
	s := f.server("")
	for name, try := range map[string][]string{
		"a form":       {"POST", "/api/v1/identify", "Sec-Fetch-Site", "cross-site"},
		"an old form":  {"POST", "/api/v1/identify", "Origin", "http://other.example"},
		"a moved name": {"GET", "http://other.example:8080/api/v1/status"},
	} {
		if code, _ := call(s, try[0], try[1], "", try[2:]...); code != http.StatusForbidden || f.told != nil {
			t.Errorf("%s: %d, and the player was told %v", name, code, f.told)
		}
	}
}

func TestSettingsApplyTogetherAndAreSaved(t *testing.T) {
	f := &fake{}
	s := f.server("")
	code, _ := call(s, "PATCH", "/api/v1/settings", `{"source": " rtp://@:5004 ", "volume": 40, "mute": true, "audio_offset_ms": -12.5}`)
	wantTold := []string{"source rtp://@:5004", "volume 40", "mute true", "offset -12.5ms"}
	wantSaved := map[string]any{"source": "rtp://@:5004", "volume": 40.0, "mute": true, "audio-offset": config.Duration(-12500 * time.Microsecond)}
	if code != http.StatusOK || !reflect.DeepEqual(f.told, wantTold) || !reflect.DeepEqual(f.saved, wantSaved) {
		t.Errorf("%d: told %v, saved %v", code, f.told, f.saved)
	}
	f.saveErr = errors.New("the disk is full")
	if code, body := call(s, "PATCH", "/api/v1/settings", `{"mute": false}`); code != http.StatusInternalServerError || !strings.Contains(body, "in effect, but could not be saved: the disk is full") {
		t.Errorf("%d %s", code, body)
	}
}

func TestABadRequestChangesNothingAndNamesTheCause(t *testing.T) {
	for body, cause := range map[string]string{
		`{"mute": true, "volume": 101}`:            "0 to 100",
		`{"mute": true, "audio_offset_ms": 1e300}`: "at most 1s",
		`{"mute": true, "source": "bad"}`:          "no such source",
		`{"source": ""}`:                           "empty",
		`{"volum": 3}`:                             "volum",
		`{"volume": "loud"}`:                       "volume",
		`{"source": "` + strings.Repeat("x", 9000): "too large",
	} {
		f := &fake{}
		if code, answer := call(f.server(""), "PATCH", "/api/v1/settings", body); code/100 != 4 || !strings.Contains(answer, cause) || f.told != nil || f.saved != nil {
			t.Errorf("%.50s: %d %s; told %v", body, code, answer, f.told)
		}
	}
}

func TestHealthMeansThatEveryExpectedMediumIsPresented(t *testing.T) {
	f := &fake{}
	s := f.server("")
	expect := func(want int) {
		t.Helper()
		s.sampler.take()
		if code, _ := call(s, "GET", "/healthz", ""); code != want {
			t.Errorf("got %d, want %d", code, want)
		}
	}
	expect(http.StatusServiceUnavailable)
	f.report.Video.Expected = true
	expect(http.StatusOK)
	f.report.Audio.Flow = stats.Flow{Expected: true, StoppedAt: stats.Socket}
	expect(http.StatusServiceUnavailable)
	if _, metrics := call(s, "GET", "/metrics", ""); !strings.Contains(metrics, `playoutd_medium_stopped{medium="audio",stage="socket"} 1`) {
		t.Error(metrics)
	}
	f.report.State = stats.Paused
	expect(http.StatusOK)
}

func TestPollingNeverReachesThePlayer(t *testing.T) {
	f := &fake{}
	s := f.server("")
	for _, path := range []string{statusPath, "/metrics", "/healthz"} {
		call(s, "GET", path, "")
	}
	if f.reports != 1 {
		t.Errorf("the player was read %d times", f.reports)
	}
}

func TestEveryMetricInTheAlertRulesIsServed(t *testing.T) {
	f := &fake{report: stats.Report{Group: &stats.Group{Members: []stats.Member{{SameStream: true, OffsetMS: -2}}}}}
	f.report.Video.Network.Lost, f.report.Sources = 7, []stats.Source{{Role: "source"}}
	_, metrics := call(f.server(""), "GET", "/metrics", "")
	rules, err := os.ReadFile("../../../docs/alerts.yml")
	testkit.Must(t, err)
	wanted := []string{`playoutd_packets_lost_total{medium="video"} 7`, "playoutd_group_offset_seconds 0.002", "playoutd_temperature_celsius 51"}
	for _, name := range regexp.MustCompile(`playoutd_\w+`).FindAllString(string(rules), -1) {
		wanted = append(wanted, "# TYPE "+name+" ")
	}
	for _, line := range wanted {
		if !strings.Contains(metrics, line) {
			t.Errorf("the metrics lack %q", line)
		}
	}
}

func TestClientPrintsOutsideTextHarmlessly(t *testing.T) {
	f := &fake{report: stats.Report{Source: "a\x1b[2Jb\nc"}}
	web := httptest.NewServer(f.server(token).handler())
	defer web.Close()
	if _, err := (Remote{URL: web.URL}).Status(t.Context()); err == nil || !strings.Contains(err.Error(), "token") {
		t.Errorf("without the token: %v", err)
	}
	fetched, err := Remote{URL: URLOf(web.Listener.Addr().String(), false), Token: token}.Status(t.Context())
	testkit.Must(t, err)
	var text strings.Builder
	testkit.Must(t, fetched.Print(&text))
	if !strings.Contains(text.String(), "a\uFFFD[2Jb\uFFFDc") || !strings.Contains(text.String(), "51 °C") {
		t.Errorf("printed %q", text.String())
	}
}
