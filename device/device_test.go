package device_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"periph.io/x/conn/v3/gpio"

	"github.com/playoutd/playoutd/device"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func ExampleLine() {
	pin := &testkit.Pin{}
	amplifier := device.NewLine(pin, true) // on a board, device.OpenLine("!GPIO22")
	fmt.Println(amplifier.Set(true), pin.Read())
	fmt.Println(amplifier.Close(), pin.Read())
	// Output:
	// <nil> Low
	// <nil> High
}

func TestButtonCountsEachPressOnce(t *testing.T) {
	for readings, want := range map[string]int{
		"----_-_-______-_-_-----":  1, // bounces both ways
		"----_--__--_-----":        0, // noise
		"________----":             0, // held from the start
		"----____----____--______": 2,
	} {
		for _, inverted := range []bool{false, true} {
			pin := &testkit.Pin{}
			button, err := device.NewButton(device.NewLine(pin, inverted))
			if err != nil || bool(pin.Read()) == inverted {
				t.Fatal(err, pin.Read())
			}
			presses := 0
			for _, reading := range readings {
				if _ = pin.Out((reading == '-') != gpio.Level(inverted)); button.Pressed() {
					presses++
				}
			}
			if presses != want {
				t.Errorf("%s: got %d presses", readings, presses)
			}
		}
	}
}

func TestSensors(t *testing.T) {
	for want, root := range map[device.Sensors]fstest.MapFS{
		{}: {},
		{Celsius: 81.5, Throttled: true}: {
			"sys/class/thermal/thermal_zone0/temp":                {Data: []byte("81500\n")},
			"sys/devices/platform/soc/soc:firmware/get_throttled": {Data: []byte("80000\n")},
		},
		{UnderVoltage: true}: {
			"sys/class/hwmon/hwmon1/name":            {Data: []byte("rpi_volt\n")},
			"sys/class/hwmon/hwmon1/in0_lcrit_alarm": {Data: []byte("1\n")},
		},
	} {
		if got := device.ReadSensors(root); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestFileIsNotTakenForAWatchdog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes")
	if err := os.WriteFile(path, []byte("text"), 0o644); err != nil {
		t.Fatal(err)
	}
	_, err := device.OpenWatchdog(path)
	if text, _ := os.ReadFile(path); err == nil || string(text) != "text" {
		t.Errorf("got %v and %q", err, text)
	}
}
