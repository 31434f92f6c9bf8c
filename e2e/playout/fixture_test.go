// Package playout_test runs playlists, schedules, interrupts and grids on real players.
package playout_test

import (
	"encoding/json"
	"fmt"
	"image/jpeg"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/httpcall"
	"github.com/playoutd/playoutd/internal/media/stats"
)

// player is a running playoutd and its API.
type player struct {
	*testkit.Process
	t   *testing.T
	url string
}

// start runs a command of playoutd, which may follow settings of the environment.
func start(t *testing.T, environment string, args ...string) player {
	address := fmt.Sprint("127.0.0.1:", testkit.Ports(t, 1))
	command := append(append(strings.Fields(environment), testkit.Playoutd(t)), args...)
	if args[0] == "run" {
		text, err := os.ReadFile(args[2])
		testkit.Must(t, err)
		testkit.Must(t, os.WriteFile(args[2], fmt.Appendf(nil, "http = %q\n%s", address, text), 0o600))
	} else {
		command = append(command, "--http", address)
	}
	p := player{testkit.Start(t, "env", command...), t, "http://" + address + "/api/v1/"}
	testkit.Eventually(t, "the API", func() bool {
		response, err := http.Get(p.url + "status")
		return err == nil && response.Body.Close() == nil
	})
	return p
}

func (p player) call(method, route, body string) string {
	p.t.Helper()
	answer, _ := httpcall.Do(p.t, method, p.url+route, body)
	return answer
}

func (p player) await(what string, holds func(stats.Report) bool) (r stats.Report) {
	p.t.Helper()
	testkit.Eventually(p.t, what, func() bool {
		r = stats.Report{}
		testkit.Must(p.t, json.Unmarshal([]byte(p.call("GET", "status", "")), &r))
		return holds(r)
	})
	return r
}

// awaitColour waits for the middle of the thumbnail to have it.
func (p player) awaitColour(want testkit.Colour) {
	p.t.Helper()
	testkit.Eventually(p.t, fmt.Sprint("a thumbnail of ", want), func() bool {
		picture, err := jpeg.Decode(strings.NewReader(p.call("GET", "thumbnail", "")))
		if err != nil {
			return false
		}
		r, g, b, _ := picture.At(picture.Bounds().Dx()/2, picture.Bounds().Dy()/2).RGBA()
		return want.Near(testkit.Colour{uint8(r >> 8), uint8(g >> 8), uint8(b >> 8)})
	})
}

// encode has ffmpeg make a file from a filter graph.
func encode(t *testing.T, dir, name, graph, options string) string {
	path := filepath.Join(dir, name)
	testkit.Run(t, "ffmpeg", append(append([]string{"-v", "error", "-f", "lavfi", "-i", graph}, strings.Fields(options)...), path)...)
	return path
}

func still(t *testing.T, dir, name, colour string) string {
	return encode(t, dir, name, "color="+colour+":s=160x90", "-frames:v 1")
}
