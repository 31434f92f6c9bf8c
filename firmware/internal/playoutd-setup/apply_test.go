package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// applied returns the host name, and a reader of the files that were made.
func applied(t *testing.T, files map[string]string) (string, func(string) string) {
	boot, run := t.TempDir(), t.TempDir()
	for name, text := range files {
		testkit.Must(t, os.WriteFile(filepath.Join(boot, name), []byte(text), 0o644))
	}
	hostname, _ := apply(boot, run)
	return hostname, func(name string) string {
		text, _ := os.ReadFile(filepath.Join(run, name))
		return string(text)
	}
}

func TestFreshCardOpensNothing(t *testing.T) {
	hostname, read := applied(t, map[string]string{"system.toml": sampleSystem()})
	if made := read("problem") + read("private/authorized_keys") + read("private/wpa_supplicant.conf"); hostname != "playoutd" || made != "" {
		t.Errorf("got %q and %q", hostname, made)
	}
}

func TestWiFiKeyMatchesTheStandardsExample(t *testing.T) {
	hostname, read := applied(t, map[string]string{
		"system.toml.txt": "\ufeffhostname = 'hall-1'\r\nwifi-name = 'IEEE'\r\nwifi-password = 'password'\r\nwifi-country = 'gb'",
	})
	want := "country=GB\nnetwork={\n\tssid=49454545\n\tscan_ssid=1\n\tpsk=f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e\n}\n"
	if got := read("private/wpa_supplicant.conf"); hostname != "hall-1" || got != want {
		t.Errorf("got %q and %q", hostname, got)
	}
}

func TestMistakeLeavesSSHWorking(t *testing.T) {
	for text, want := range map[string]string{
		"hostname = 'the hall'":                    "no spaces",
		"wifi-name = 'a'\nwifi-password = 'short'": "8 to 63",
		"wifi-password = 'long enough'":            "wifi-name must",
		"wifi_name = 'a'":                          `line 1: unknown key "wifi_name"; did you mean "wifi-name"?`,
	} {
		hostname, read := applied(t, map[string]string{"system.toml": text, "authorized_keys.txt": "ssh-ed25519 AAAA\r\n"})
		if hostname != "playoutd" || !strings.Contains(read("problem"), want) || !strings.HasPrefix(read("private/authorized_keys"), "ssh-ed25519 AAAA\n") {
			t.Errorf("%q: got %q, %q", text, hostname, read("problem"))
		}
	}
}
