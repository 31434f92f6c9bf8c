package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/playoutd/playoutd/firmware/internal/update"
	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
)

// system is what system.toml holds.
type system struct {
	Hostname     string   `toml:"hostname" help:"The board's name; it answers to NAME.local. Without one, it makes its own and shows it on the screen."`
	WiFiName     string   `toml:"wifi-name" aliases:"ssid" help:"The Wi-Fi network to join."`
	WiFiPassword string   `toml:"wifi-password" help:"Its password; leave it empty for an open network."`
	WiFiSecurity string   `toml:"wifi-security" help:"wpa2, which also joins a mixed network, or wpa3."`
	WiFiCountry  string   `toml:"wifi-country" help:"Two letters, such as GB or US. They decide which channels may be used."`
	Address      string   `toml:"address" help:"A static address in place of DHCP, such as 192.168.1.50/24. It is for the cable, or for Wi-Fi if wifi-name is set and vlan is not."`
	Gateway      string   `toml:"gateway" help:"The router that goes with the static address."`
	DNS          []string `toml:"dns" help:"Addresses of name servers."`
	VLAN         int      `toml:"vlan" help:"The tagged VLAN to use on the cable, from 1 to 4094."`
	NTPServers   []string `toml:"ntp-server" aliases:"ntp" help:"Time servers, in place of those of DHCP and Debian."`
	TimeZone     string   `toml:"time-zone" aliases:"timezone" help:"Such as Europe/London."`
	PTP          bool     `toml:"ptp" help:"Set the clock by PTP on the cable, in place of NTP. The player's clock setting can then be ptp:system."`
	PTPDomain    int      `toml:"ptp-domain" help:"The grandmaster's domain."`
	UpdateURL    string   `toml:"update-url" help:"A bundle on a web server. The board installs it when it is newer, and signed for update-cert.pem."`
	UpdateWindow string   `toml:"update-window" help:"When an update may start, such as 02:00-05:00. Without it, at any time."`
}

func defaultSystem() system { return system{WiFiSecurity: "wpa2", TimeZone: "UTC"} }

func sampleSystem() string {
	return "# Settings for the board. To change one, remove the # in front of it and edit the value.\n" + tomlfile.Sample(new(defaultSystem()))
}

func loadSystem(boot string) (system, error) {
	s := defaultSystem()
	if err := tomlfile.Load(filepath.Join(boot, "system.toml"), &s); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return defaultSystem(), err
	}
	return s, nil
}

// files holds texts by their paths under /run.
type files map[string]string

var (
	hostnameForm = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$`)
	serverForm   = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9.-]*)$`)
)

func (s system) ntpFiles() (files, error) {
	for _, server := range s.NTPServers {
		if address, err := netip.ParseAddr(server); !serverForm.MatchString(server) && (err != nil || address.Zone() != "") {
			return nil, errors.New(`ntp-server takes names or addresses, such as ["ntp.example.org", "192.168.1.1"]`)
		}
	}
	if len(s.NTPServers) == 0 {
		return nil, nil
	}
	return files{"systemd/timesyncd.conf.d/system.conf": "[Time]\nNTP=" + strings.Join(s.NTPServers, " ") + "\n"}, nil
}

// zoneFiles makes the link that /etc/localtime leads to.
func (s system) zoneFiles() (files, error) {
	if _, err := time.LoadLocation(s.TimeZone); err != nil || s.TimeZone == "Local" {
		return nil, fmt.Errorf("time-zone %.40q is not known; give a region and a city, such as Europe/London or America/New_York", s.TimeZone)
	}
	if s.TimeZone == "" {
		return nil, nil
	}
	return files{zoneLink: "/usr/share/zoneinfo/" + s.TimeZone}, nil
}

// ptpFiles has ptp4l follow a grandmaster with software stamps, which every Pi's cable has.
func (s system) ptpFiles() (files, error) {
	switch {
	case s.PTPDomain < 0 || s.PTPDomain > 127:
		return nil, errors.New("ptp-domain must be from 0 to 127")
	case !s.PTP:
		return nil, nil
	}
	return files{"playoutd-setup/ptp4l.conf": fmt.Sprintf(
		"[global]\nclientOnly 1\ntime_stamping software\nstep_threshold 1.0\nsummary_interval 6\ndomainNumber %d\n[%s]\n", s.PTPDomain, s.cable())}, nil
}

// updateFiles leaves the mark that starts playoutd-pull.service.
func (s system) updateFiles() (files, error) {
	if _, err := update.ParseWindow(s.UpdateWindow); err != nil || s.UpdateURL == "" {
		return nil, err
	}
	if u, err := url.Parse(s.UpdateURL); err != nil || u.Host == "" || !strings.HasPrefix(s.UpdateURL, "http://") && !strings.HasPrefix(s.UpdateURL, "https://") {
		return nil, errors.New("update-url takes the address of a bundle, such as http://server/playoutd.raucb")
	}
	return files{"playoutd-setup/pull": ""}, nil
}
