package doctor

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
)

func TestEachFaultGetsItsRemedy(t *testing.T) {
	files := fstest.MapFS{}
	for path, text := range map[string]string{
		"dev/snd/pcmC0D0p": "", "dev/dri/card0": "", "dev/gpiochip0": "",
		"proc/sys/net/core/rmem_max":               "212992\n",
		"proc/asound/cards":                        " 0 [vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0\n 1 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones\n",
		"sys/firmware/devicetree/base/hat/product": "Raspberry Pi DAC Pro\x00",
		"proc/net/route":                           "Iface\tDestination\neth0\t0002A8C0\n",
		"sys/class/net/wlan0/wireless":             "",
		"sys/class/thermal/thermal_zone0/temp":     "84000\n",
		"sys/firmware/devicetree/base/compatible":  "brcm,bcm2711\x00",
	} {
		files[path] = &fstest.MapFile{Data: []byte(text)}
	}
	powerSave := "Power save: on\n"
	m := machine{files, func(string) bool { return false }, func(string, ...string) (string, error) { return powerSave, nil }}
	for remedy, got := range map[string]checklist.Finding{
		"usermod -aG audio": m.sound(), "usermod -aG video": m.screen(), "usermod -aG gpio": m.gpio(),
		"sysctl -w net.core.rmem_max=": m.socketBuffers(), "set interface": m.route(), "no driver in this kernel": m.hat(),
		"iw dev wlan0 set power_save off": m.wifi(), "heat sink": m.throttling(), "create it": m.config(t.TempDir() + "/none.toml"),
	} {
		if got.Verdict != warn && got.Verdict != fail || !strings.Contains(got.Reason, remedy) {
			t.Errorf("got %v, want %q", got, remedy)
		}
	}

	powerSave, m.mayUse = "Power save: off\n", func(string) bool { return true }
	files["proc/sys/net/core/rmem_max"].Data = []byte("16777216\n")
	files["proc/asound/cards"].Data = []byte(" 2 [Pro            ]: RPi_DAC_Pro - RPi DAC Pro\n")
	files["proc/net/route"].Data = []byte("eth0\t00000000\n")
	files["sys/class/thermal/thermal_zone0/temp"].Data = []byte("50000\n")
	for _, got := range []checklist.Finding{m.board(), m.hat(), m.gpio(), m.socketBuffers(), m.route(), m.wifi(), m.throttling()} {
		if got.Verdict != pass {
			t.Errorf("once mended: %v", got)
		}
	}
}
