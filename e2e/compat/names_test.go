//go:build compat

package compat_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestCommandsAndFlagsStay(t *testing.T) {
	released, today := programs(t)
	const command, flag = `(?m)^  ([a-z]+)\b.*(?:\[flags\]|>|)$`, `(?m)^ +(?:-\w, )?(--[a-z0-9-]+)`
	commands := matches(command, testkit.Run(t, released, "--help"))
	keeps(t, "the command", commands, matches(command, testkit.Run(t, today, "--help")))
	for _, name := range commands {
		keeps(t, "the flag "+name, matches(flag, testkit.Run(t, released, name, "--help")), matches(flag, testkit.Run(t, today, name, "--help")))
	}
}

// Help and a running player show neither aliases nor the fields that are left out when empty.
func TestNamesInStructTagsStay(t *testing.T) {
	folders := []string{"cmd", "internal", "boards", "firmware"}
	released, today := sourceOf(t, releaseTree, ".go", folders...), sourceOf(t, "../..", ".go", folders...)
	for _, tag := range []string{"json", "toml", "aliases", "env"} {
		pattern := tag + `:"([\w-]+)`
		keeps(t, "the "+tag+" name", matches(pattern, released), matches(pattern, today))
	}
}

func get(method, url string) (code int, body string) {
	request, _ := http.NewRequest(method, url, strings.NewReader("{}"))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, ""
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

// serveAPI starts a player with all that fills its report, and returns its address once it plays.
func serveAPI(t *testing.T, program, media string) string {
	port := testkit.Ports(t, 2)
	address := fmt.Sprint("127.0.0.1:", port)
	testkit.Start(t, program, "play", media, "--loop", "--audio", "virtual", "--video", "virtual", "--http", address,
		"--group", "wall", "--group-listen", fmt.Sprint("127.0.0.1:", port+1))
	testkit.Eventually(t, "sound and pictures", func() bool {
		code, _ := get("GET", "http://"+address+"/healthz")
		_, status := get("GET", "http://"+address+"/api/v1/status")
		return code == http.StatusOK && strings.Contains(status, `"decoder"`) && strings.Contains(status, `"aac"`) && strings.Contains(status, `"self"`)
	})
	return "http://" + address
}

// fields lists each leaf of a JSON value, as its path and type.
func fields(path string, value any) (found []string) {
	switch value := value.(type) {
	case map[string]any:
		for name, inner := range value {
			found = append(found, fields(path+"."+name, inner)...)
		}
	case []any:
		if len(value) > 0 && path != ".dropouts" { // those come by chance
			found = fields(path+"[]", value[0])
		}
		found = append(found, path+"[]")
	default:
		found = []string{fmt.Sprintf("%s (%T)", path, value)}
	}
	return found
}

func TestRoutesReportFieldsAndMetricsStay(t *testing.T) {
	released, today := programs(t)
	media := clip(t)
	var reports, metrics [2][]string
	addresses := [2]string{serveAPI(t, released, media), serveAPI(t, today, media)}
	for i, address := range addresses {
		var status any
		_, text := get("GET", address+"/api/v1/status")
		testkit.Must(t, json.Unmarshal([]byte(text), &status))
		reports[i] = fields("", status)
		_, text = get("GET", address+"/metrics")
		metrics[i] = append(matches(`(?m)^# TYPE (playoutd_.*)$`, text), matches(`(?m)^(playoutd_\w+\{\w+)=`, text)...)
	}
	keeps(t, "the report field", reports[0], reports[1])
	keeps(t, "the metric", metrics[0], metrics[1])

	var answers [2][]string
	for _, route := range append(matches("`((?:GET|PUT|POST|PATCH|DELETE) /[\\w/]+)`", sourceOf(t, releaseTree, ".md", "docs")), "GET /") {
		method, path, _ := strings.Cut(route, " ")
		for i, address := range addresses {
			if code, _ := get(method, address+path); code != http.StatusNotFound && code != http.StatusMethodNotAllowed {
				answers[i] = append(answers[i], route)
			}
		}
	}
	keeps(t, "the route", answers[0], answers[1])
}
