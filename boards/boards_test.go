package boards_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/playoutd/playoutd/boards"
)

func ExampleDetect() {
	root := fstest.MapFS{ // on a board, os.DirFS("/")
		"sys/firmware/devicetree/base/compatible": {Data: []byte("raspberrypi,400\x00brcm,bcm2711\x00")},
		"sys/firmware/devicetree/base/model":      {Data: []byte("Raspberry Pi 400 Rev 1.0\x00")},
	}
	profile, model := boards.Detect(root)
	fmt.Println(model, "is", profile.Name, "and tries", profile.Decoders)
	// Output: Raspberry Pi 400 Rev 1.0 is rpi4 and tries [h264_v4l2m2m drm]
}

func TestTheMostSpecificNameWins(t *testing.T) {
	for compatible, want := range map[string]string{
		"raspberrypi,3-model-b-plus\x00brcm,bcm2837\x00":                   "rpi3",
		"raspberrypi,model-zero-2-w\x00brcm,bcm2837\x00":                   "zero2w",
		"raspberrypi,4-compute-module\x00brcm,bcm2711\x00":                 "rpi4",
		"acme,carrier\x00raspberrypi,5-compute-module\x00brcm,bcm2712\x00": "rpi5",
		"linux,dummy-virt\x00":                                             "generic",
		"":                                                                 "generic",
	} {
		got, model := boards.Detect(fstest.MapFS{"sys/firmware/devicetree/base/compatible": {Data: []byte(compatible)}})
		if got.Name != want || model != got.Title {
			t.Errorf("%q: got %s, %s", compatible, got.Name, model)
		}
	}
}

func TestProfilesDoNotClash(t *testing.T) {
	distinct := func(names []string) bool {
		names = slices.DeleteFunc(slices.Sorted(slices.Values(names)), func(s string) bool { return s == "" })
		return len(names) == len(slices.Compact(names))
	}
	var compatible []string
	for _, p := range boards.All() {
		compatible = append(compatible, p.Compatible...)
		if pins := p.Pins; p.Title == "" || !distinct([]string{pins.LED, pins.Mute, pins.Amplifier, pins.Sync, pins.JumperOut, pins.JumperIn}) {
			t.Errorf("%s has no title, or uses a pin twice", p.Name)
		}
	}
	if !distinct(compatible) {
		t.Error("two profiles claim one device-tree name")
	}
}
