package config_test

import (
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/config"
)

func TestPinsAreOffUnlessAskedFor(t *testing.T) {
	got, _, err := config.Board{Profile: "rpi4", Decoder: "software", LEDPin: "auto", SyncPin: "!4"}.Resolve()
	if p := got.Pins; err != nil || got.Decoders != nil || p.LED != "17" || p.Sync != "!4" || p.Mute+p.Amplifier != "" {
		t.Errorf("got %+v, %v", got, err)
	}
	for want, board := range map[string]config.Board{
		"one of generic":   {Profile: "rpi9"},
		"no usual led-pin": {Profile: "generic", LEDPin: "auto"},
		"the same line":    {Profile: "rpi3", LEDPin: "auto", MutePin: "GPIO17"},
	} {
		if _, _, err := board.Resolve(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
