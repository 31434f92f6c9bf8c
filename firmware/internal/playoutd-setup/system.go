package main

import (
	"crypto/pbkdf2"
	"crypto/sha1"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
)

// system is what system.toml holds.
type system struct {
	Hostname     string `toml:"hostname" help:"The board's name; it answers to NAME.local."`
	WiFiName     string `toml:"wifi-name" aliases:"ssid" help:"The Wi-Fi network to join."`
	WiFiPassword string `toml:"wifi-password" help:"Its WPA2 password; leave it empty for an open network."`
	WiFiCountry  string `toml:"wifi-country" help:"Two letters, such as GB or US. They decide which channels may be used."`
}

const defaultHostname = "playoutd"

func sampleSystem() string {
	return "# Settings for the board. To change one, remove the # in front of it and edit the value.\n" +
		tomlfile.Sample(&system{Hostname: defaultHostname})
}

var (
	hostnameForm = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?$`)
	countryForm  = regexp.MustCompile(`^([A-Za-z]{2})?$`)
	rawKeyForm   = regexp.MustCompile(`^[0-9A-Fa-f]{64}$`)
)

// supplicantConfig writes name and key in hexadecimal, so no text needs quoting.
func (s system) supplicantConfig() (string, error) {
	security := "key_mgmt=NONE"
	switch length := len(s.WiFiPassword); {
	case s.WiFiName == "" || len(s.WiFiName) > 32:
		return "", errors.New("wifi-name must have 1 to 32 bytes")
	case !countryForm.MatchString(s.WiFiCountry):
		return "", errors.New("wifi-country must be two letters, such as GB or US")
	case rawKeyForm.MatchString(s.WiFiPassword):
		security = "psk=" + s.WiFiPassword
	case length >= 8 && length <= 63:
		key, err := pbkdf2.Key(sha1.New, s.WiFiPassword, []byte(s.WiFiName), 4096, 32) // IEEE 802.11i
		if err != nil {
			return "", err
		}
		security = fmt.Sprintf("psk=%x", key)
	case length > 0:
		return "", errors.New("wifi-password must have 8 to 63 characters")
	}
	text := fmt.Sprintf("network={\n\tssid=%x\n\tscan_ssid=1\n\t%s\n}\n", s.WiFiName, security)
	if s.WiFiCountry != "" {
		text = "country=" + strings.ToUpper(s.WiFiCountry) + "\n" + text
	}
	return text, nil
}
