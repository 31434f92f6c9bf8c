// Package fleet runs many real players, and Mosquitto, on a LAN of network namespaces.
package fleet

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/app/fleet"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

const token = "the-fleets-own-token"

// site is a LAN with a desk, where the broker runs and commands are typed.
type site struct {
	t               *testing.T
	lan             *testkit.LAN
	desk            *testkit.Netns
	program, folder string
}

func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{t: t, lan: testkit.NewLAN(t, 1), program: testkit.Playoutd(t), folder: t.TempDir()}
	s.desk = s.lan.Host()
	return s
}

func (s *site) write(name, format string, args ...any) string {
	path := filepath.Join(s.folder, name)
	testkit.Must(s.t, os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600))
	return path
}

// play starts a player, whose state is kept in a folder of its name.
func (s *site) play(host *testkit.Netns, name, flags string) *testkit.Process {
	args := []string{"STATE_DIRECTORY=" + filepath.Join(s.folder, name), "PLAYOUTD_HTTP_TOKEN=" + token, s.program, "play", "--name", name, "--audio", "none"}
	return host.Start("env", append(args, strings.Fields(flags)...)...)
}

// run runs a command at the desk, and returns what it prints and whether it succeeds.
func (s *site) run(name string, args ...string) (printed string, ok bool) {
	s.desk.Do(func() {
		command := exec.CommandContext(s.t.Context(), name, args...)
		command.Env = append(os.Environ(), "PLAYOUTD_HTTP_TOKEN="+token)
		output, err := command.Output()
		printed, ok = string(output), err == nil
	})
	return printed, ok
}

func (s *site) fleet(args ...string) (players []fleet.Player, ok bool) {
	s.t.Helper()
	printed, ok := s.run(s.program, append([]string{"fleet", "--json", "--timeout", "20s"}, args...)...)
	testkit.Must(s.t, json.Unmarshal([]byte(printed), &players))
	return players, ok
}

func (s *site) awaitOutput(p *testkit.Process, words string) {
	s.t.Helper()
	testkit.Eventually(s.t, words, func() bool { return strings.Contains(p.Output(), words) })
}

// startBroker starts one that remembers nothing. Anybody at the desk itself may use it.
func (s *site) startBroker(listener string) *testkit.Process {
	settings := s.write("mosquitto.conf", "user root\nper_listener_settings true\nlistener 1883 127.0.0.1\nallow_anonymous true\n%s\n", listener)
	broker := s.desk.Start("/usr/sbin/mosquitto", "-c", settings)
	s.awaitOutput(broker, "running")
	return broker
}

// watcher follows some topics.
type watcher struct {
	*testkit.Process
	t *testing.T
}

func (s *site) watch(topics string) watcher {
	return watcher{s.desk.Start("mosquitto_sub", "-h", "127.0.0.1", "-v", "-t", topics), s.t}
}

// latest returns each topic's last message.
func (w watcher) latest() map[string]string {
	messages := map[string]string{}
	for line := range strings.Lines(w.Output()) {
		if topic, message, _ := strings.Cut(line, " "); strings.HasSuffix(line, "\n") {
			messages[topic] = strings.TrimSpace(message)
		}
	}
	return messages
}

// await waits until exactly so many topics with an ending hold some words.
func (w watcher) await(count int, ending, words string) {
	w.t.Helper()
	testkit.Eventually(w.t, fmt.Sprint(count, " of ", ending, " with ", words), func() bool {
		found := 0
		for topic, message := range w.latest() {
			if strings.HasSuffix(topic, ending) && strings.Contains(message, words) {
				found++
			}
		}
		return found == count
	})
}

func (s *site) publish(topic, message string, flags ...string) {
	s.t.Helper()
	if _, ok := s.run("mosquitto_pub", append(flags, "-h", "127.0.0.1", "-q", "1", "-t", topic, "-f", s.write("message", "%s", message))...); !ok {
		s.t.Fatal("mosquitto_pub failed")
	}
}
