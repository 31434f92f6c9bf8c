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
	hostname, _ := apply(boot, run, "playoutd")
	return hostname, func(name string) string {
		text, _ := os.ReadFile(filepath.Join(run, "playoutd-setup", name))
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
		"hostname = 'the hall'":                         "no spaces",
		"wifi-name = 'a'\nwifi-password = 'short'":      "8 to 63",
		"wifi-password = 'long enough'":                 "wifi-name must",
		"address = '192.168.1.50'":                      "192.168.1.50/24",
		"address = '10.0.0.2/24'\ngateway = '10.0.1.1'": "gateway must",
		"dns = \"fe80::1%a\\nDHCP=no\"":                 "dns takes",
		"ntp-server = 'a b'":                            "ntp-server takes",
		"vlan = 4095":                                   "1 to 4094",
		"time-zone = 'London'":                          "Europe/London",
		"wifi-name = 'a'\nwifi-security = 'wep'":        "wpa2 or wpa3",
		"update-url = 'server/playoutd.raucb'":          "http://",
		"update-window = '2-5'":                         "02:00-05:00",
		"wifi_name = 'a'":                               `line 1: unknown key "wifi_name"; did you mean "wifi-name"?`,
	} {
		hostname, read := applied(t, map[string]string{"system.toml": text, "authorized_keys.txt": "ssh-ed25519 AAAA\r\n"})
		if hostname != "playoutd" || !strings.Contains(read("problem"), want) || !strings.HasPrefix(read("private/authorized_keys"), "ssh-ed25519 AAAA\n") {
			t.Errorf("%q: got %q, %q", text, hostname, read("problem"))
		}
	}
}

func TestSiteSettingsReachTheirServices(t *testing.T) {
	_, read := applied(t, map[string]string{"system.toml": `
		wifi-name = "a"
		wifi-password = 'x"y'
		wifi-security = "WPA3"
		address = "10.0.0.2/24"
		gateway = "10.0.0.1"
		dns = "10.0.0.3"
		vlan = 20
		ntp-server = ["ntp.example.org", "fd00::1"]
		time-zone = "Europe/London"
		ptp = true
		ptp-domain = 127`})
	for name, want := range map[string]string{
		"private/wpa_supplicant.conf":                       "key_mgmt=SAE\n\tieee80211w=2\n\tsae_password=782279\n",
		"../systemd/network/50-cable.network.d/system.conf": "Address=10.0.0.2/24\nGateway=10.0.0.1\nDNS=10.0.0.3\n",
		"../systemd/network/30-vlan.netdev":                 "Name=vlan20\nKind=vlan\n[VLAN]\nId=20\n",
		"../systemd/network/30-trunk.network":               "VLAN=vlan20\n",
		"../systemd/timesyncd.conf.d/system.conf":           "NTP=ntp.example.org fd00::1\n",
		"localtime":  "GMT0BST",
		"ptp4l.conf": "domainNumber 127\n[vlan20]\n",
	} {
		if got := read(name); !strings.Contains(got, want) || read("problem") != "" {
			t.Errorf("%s holds %q; the problem is %q", name, got, read("problem"))
		}
	}
}

func TestBoardsNameThemselvesButOldCardsKeepTheirName(t *testing.T) {
	name := func(serial, lastPartition string) string {
		root := t.TempDir()
		testkit.Must(t, files{
			"sys/firmware/devicetree/base/serial-number": serial + "\x00", "sys/block/mmcblk0/mmcblk0p" + lastPartition + "/partition": "", "dev/playoutd/A": "",
		}.write(root))
		testkit.Must(t, os.Symlink("/dev/mmcblk0", filepath.Join(root, "dev/playoutd/card")))
		return defaultHostname(root)
	}
	one, again, other, old := name("10000000a1", "4"), name("10000000a1", "4"), name("10000000a2", "4"), name("10000000a1", "3")
	if one != again || one == other || !hostnameForm.MatchString(one) || old != "playoutd" {
		t.Errorf("got %s, %s, %s and %s", one, again, other, old)
	}
}
