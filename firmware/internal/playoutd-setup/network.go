package main

import (
	"crypto/pbkdf2"
	"crypto/sha1"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
)

var (
	countryForm = regexp.MustCompile(`^([A-Za-z]{2})?$`)
	rawKeyForm  = regexp.MustCompile(`^[0-9A-Fa-f]{64}$`)
)

// wifiFiles writes name and key in hexadecimal, so no text needs quoting.
func (s system) wifiFiles() (files, error) {
	global, security := "", "key_mgmt=NONE"
	wpa3 := strings.EqualFold(s.WiFiSecurity, "wpa3")
	switch length := len(s.WiFiPassword); {
	case s.WiFiName+s.WiFiPassword == "":
		return nil, nil
	case s.WiFiName == "" || len(s.WiFiName) > 32:
		return nil, errors.New("wifi-name must have 1 to 32 bytes")
	case !countryForm.MatchString(s.WiFiCountry):
		return nil, errors.New("wifi-country must be two letters, such as GB or US")
	case wpa3 && length == 0:
		return nil, errors.New("wifi-security wpa3 needs a wifi-password")
	case wpa3: // SAE takes the password itself, and needs protected management frames
		global, security = "sae_pwe=2\n", fmt.Sprintf("key_mgmt=SAE\n\tieee80211w=2\n\tsae_password=%x", s.WiFiPassword)
	case !strings.EqualFold(s.WiFiSecurity, "wpa2"):
		return nil, errors.New("wifi-security takes wpa2 or wpa3")
	case rawKeyForm.MatchString(s.WiFiPassword):
		security = "psk=" + s.WiFiPassword
	case length >= 8 && length <= 63:
		key, err := pbkdf2.Key(sha1.New, s.WiFiPassword, []byte(s.WiFiName), 4096, 32) // IEEE 802.11i
		if err != nil {
			return nil, err
		}
		security = fmt.Sprintf("psk=%x", key)
	case length > 0:
		return nil, errors.New("wifi-password must have 8 to 63 characters")
	}
	if s.WiFiCountry != "" {
		global += "country=" + strings.ToUpper(s.WiFiCountry) + "\n"
	}
	return files{"playoutd-setup/private/wpa_supplicant.conf": fmt.Sprintf("%snetwork={\n\tssid=%x\n\tscan_ssid=1\n\t%s\n}\n", global, s.WiFiName, security)}, nil
}

// cable names the wired interface that has the address.
func (s system) cable() string {
	if s.VLAN != 0 {
		return fmt.Sprint("vlan", s.VLAN)
	}
	return "eth0"
}

// vlanFiles makes eth0 a bare trunk. The VLAN's interface then matches 50-cable.network.
func (s system) vlanFiles() (files, error) {
	switch {
	case s.VLAN == 0:
		return nil, nil
	case s.VLAN < 1 || s.VLAN > 4094:
		return nil, errors.New("vlan must be from 1 to 4094")
	}
	return files{
		"systemd/network/30-vlan.netdev":   fmt.Sprintf("[NetDev]\nName=%s\nKind=vlan\n[VLAN]\nId=%d\n", s.cable(), s.VLAN),
		"systemd/network/30-trunk.network": fmt.Sprintf("[Match]\nName=eth0\n[Network]\nVLAN=%s\nLinkLocalAddressing=no\nIPv6AcceptRA=no\n", s.cable()),
	}, nil
}

// addressFiles adds to the image's own settings for the cable or for Wi-Fi.
func (s system) addressFiles() (files, error) {
	text := ""
	address, err := netip.ParsePrefix(s.Address)
	if s.Address != "" {
		if err != nil {
			return nil, errors.New("address takes an address and the length of its prefix, such as 192.168.1.50/24")
		}
		text = fmt.Sprintf("DHCP=no\nLinkLocalAddressing=ipv6\nAddress=%s\n", address)
	}
	if s.Gateway != "" {
		gateway, err := netip.ParseAddr(s.Gateway)
		if err != nil || !address.Contains(gateway) {
			return nil, errors.New("gateway must lie in the network of address, as 192.168.1.1 does in 192.168.1.50/24")
		}
		text += fmt.Sprintf("Gateway=%s\n", gateway)
	}
	for _, server := range s.DNS {
		if address, err := netip.ParseAddr(server); err != nil || address.Zone() != "" {
			return nil, errors.New(`dns takes addresses, such as ["192.168.1.1", "192.168.1.2"]`)
		}
		text += "DNS=" + server + "\n"
	}
	if text == "" {
		return nil, nil
	}
	link := "50-cable"
	if s.WiFiName != "" && s.VLAN == 0 {
		link = "40-wifi"
	}
	return files{"systemd/network/" + link + ".network.d/system.conf": "[Network]\n" + text}, nil
}
