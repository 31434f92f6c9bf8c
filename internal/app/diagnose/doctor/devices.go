package doctor

import (
	"regexp"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/boards"
	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// lockedOut explains why this user may open none of the nodes that match, and
// is empty if some can be opened or there are none.
func (m machine) lockedOut(pattern, group string) string {
	nodes := m.glob(pattern)
	if len(nodes) == 0 || slices.ContainsFunc(nodes, m.mayUse) {
		return ""
	}
	return "this user may not open /" + nodes[0] + "; run sudo usermod -aG " + group + " $USER and log in again"
}

func (m machine) sound() checklist.Finding {
	if reason := m.lockedOut("dev/snd/pcm*p", "audio"); reason != "" {
		return fail.Because("%s", reason)
	}
	devices, err := audio.Devices()
	switch {
	case err != nil:
		return fail.Because("%v", err)
	case len(devices) == 0:
		return warn.Because("no sound device opens; plug in a card or, for HDMI sound, turn the screen on")
	}
	var names []string
	for _, d := range devices {
		names = append(names, d.Name)
	}
	return pass.Because("%s", strings.Join(names, "  "))
}

func (m machine) screen() checklist.Finding {
	if reason := m.lockedOut("dev/dri/card*", "video"); reason != "" {
		return fail.Because("%s", reason)
	}
	var names []string
	for _, d := range display.Devices() {
		summary, _, _ := strings.Cut(d.Description, "\n")
		names = append(names, d.Name+" ("+summary+")")
	}
	isConnected := func(status string) bool { return m.read(status) == "connected" }
	switch connectors := m.glob("sys/class/drm/card*-HDMI*/status"); {
	case len(names) == 0:
		return warn.Because("there is neither a KMS card nor an X server, so only sound can play; on Raspberry Pi OS, put dtoverlay=vc4-kms-v3d in config.txt")
	case len(connectors) > 0 && !slices.ContainsFunc(m.glob("sys/class/drm/card*-*/status"), isConnected):
		return warn.Because("no screen is connected; plug one in and turn it on")
	}
	return pass.Because("%s", strings.Join(names, "  "))
}

func (m machine) decoder() checklist.Finding {
	profile, _ := boards.Detect(m.root)
	var found, missing []string
	for _, codec := range []media.Codec{media.H264, media.H265} {
		decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Kind: media.Video, Codec: codec}, ffmpeg.VideoOptions{Hardware: profile.Decoders})
		if err != nil {
			return fail.Because("%v", err)
		}
		found = append(found, decoder.Name())
		decoder.Close()
	}
	for _, name := range profile.Decoders {
		if profile.Name != "generic" && !slices.Contains(found, name) {
			missing = append(missing, name)
		}
	}
	if missing != nil {
		return warn.Because("software stands in for %s; this board's hardware decoders need Raspberry Pi OS, and a user in the group video", strings.Join(missing, " and "))
	}
	return pass.Because("H.264 by %s, H.265 by %s; %s", found[0], found[1], ffmpeg.Versions())
}

// audioProduct matches the names of HATs that play sound.
var audioProduct = regexp.MustCompile(`(?i)dac|amp\b|amp\d|digi|codec|audio|hifi|sound`)

// hat looks for the card of a sound HAT, whose EEPROM the firmware copies into the device tree.
func (m machine) hat() checklist.Finding {
	product := strings.Trim(m.read("sys/firmware/devicetree/base/hat/product"), "\x00")
	if !audioProduct.MatchString(product) {
		return skip.Because("no sound HAT announces itself")
	}
	for _, card := range cardLine.FindAllStringSubmatch(m.read("proc/asound/cards"), -1) {
		if driver := card[2]; driver != "vc4-hdmi" && driver != "USB-Audio" && !strings.HasPrefix(driver, "bcm2835") {
			return pass.Because("%q is the card %s", product, card[1])
		}
	}
	return warn.Because("%q has no driver in this kernel, or no overlay in config.txt; Debian's kernel lacks most, so use Raspberry Pi OS", product)
}

// cardLine takes a card's name and driver from /proc/asound/cards.
var cardLine = regexp.MustCompile(`\[(\S+) *\]: (\S+)`)

func (m machine) gpio() checklist.Finding {
	const chips = "dev/gpiochip*"
	if reason := m.lockedOut(chips, "gpio"); reason != "" {
		return warn.Because("%s", reason)
	}
	if len(m.glob(chips)) == 0 {
		return skip.Because("there is no GPIO chip")
	}
	return pass.Because("/%s", strings.Join(m.glob(chips), "  /"))
}

func (m machine) throttling() checklist.Finding {
	const throttlesAt = 80 // °C, on a Pi
	switch s := device.ReadSensors(m.root); {
	case s.UnderVoltage:
		return warn.Because("the supply has sagged, which slows the board; use a stronger supply or a shorter cable")
	case s.Throttled || s.Celsius >= throttlesAt:
		return warn.Because("the board is at %.0f °C and slows down when hot; add a heat sink or a fan", s.Celsius)
	case s.Celsius == 0:
		return skip.Because("there are no sensors for heat or power")
	default:
		return pass.Because("%.0f °C, and no sign of throttling", s.Celsius)
	}
}
