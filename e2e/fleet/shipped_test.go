package fleet

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

const rules, dashboard = "../../docs/alerts.yml", "../../docs/grafana.json"

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(text)
}

// scrape returns the metrics of a player that waits for its source, in a group of one.
func scrape(t *testing.T) (metrics string) {
	t.Helper()
	port := testkit.Ports(t, 4)
	testkit.Start(t, testkit.Playoutd(t), strings.Fields(fmt.Sprintf(
		"play rtp://127.0.0.1:%d --audio virtual --video virtual --http %[1]d --group alone --group-listen 127.0.0.1:%d", port, port+2))...)
	testkit.Eventually(t, "the metrics", func() bool {
		response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/metrics", port))
		if err != nil {
			return false
		}
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body)
		metrics = string(text)
		return strings.Contains(metrics, "playoutd_group_members")
	})
	return metrics
}

func TestTheDashboardAndTheRulesNameOnlyMetricsThatExist(t *testing.T) {
	t.Parallel()
	metrics := scrape(t) + "\nplayoutd_temperature_celsius needs a sensor"
	for _, name := range regexp.MustCompile(`playoutd_\w+`).FindAllString(read(t, rules)+read(t, dashboard), -1) {
		if !regexp.MustCompile(`\n` + name + `[ {]`).MatchString(metrics) {
			t.Errorf("there is no metric %s", name)
		}
	}
}

func TestPromtoolTakesTheRulesTheQueriesAndTheMetrics(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("make check-monitoring installs promtool and runs this")
	}
	var board struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	testkit.Must(t, json.Unmarshal([]byte(strings.ReplaceAll(read(t, dashboard), "$__rate_interval", "1m")), &board))
	queries := "groups:\n- name: dashboard\n  rules:\n"
	for i, panel := range board.Panels {
		queries += fmt.Sprintf("  - {record: panel%d, expr: %q}\n", i, panel.Targets[0].Expr)
	}
	s := site{t: t, folder: t.TempDir()}
	t.Log(testkit.Run(t, "promtool", "check", "rules", rules, s.write("queries.yml", "%s", queries)))
	testkit.Run(t, "sh", "-c", "promtool check metrics <"+s.write("metrics", "%s", scrape(t)))
}

func TestTheManPageAndTheCompletionKnowTheCommandLine(t *testing.T) {
	t.Parallel()
	program, page := testkit.Playoutd(t), filepath.Join(t.TempDir(), "playoutd.1")
	testkit.Must(t, os.WriteFile(page, []byte(testkit.Run(t, program, "manual")), 0o600))
	shown := testkit.Run(t, "groff", "-man", "-ww", "-Tascii", "-P-cbou", page)
	for _, words := range []string{"playoutd fleet", "--mqtt=URL", "$PLAYOUTD_HTTP_TOKEN", "Default: homeassistant."} {
		if !strings.Contains(strings.Join(strings.Fields(shown), " "), words) || strings.Contains(shown, "warning:") {
			t.Fatalf("a warning, or no %q, in:\n%s", words, shown)
		}
	}
	for typed, offered := range map[string]string{
		"fl": "fleet", "play x.sdp --mqtt-t": "--mqtt-trust", "play --rtsp-transport u": "udp", "serve --adapt = t": "table", "play fl": "",
	} {
		script := `source <("$0" completion); COMP_WORDS=(playoutd $1); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _playoutd; echo -n "${COMPREPLY[*]}"`
		if got := testkit.Run(t, "bash", "-c", script, program, typed); got != offered {
			t.Errorf("%q offers %q", typed, got)
		}
	}
}
