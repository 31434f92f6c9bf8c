package card

import (
	"testing"

	"github.com/playoutd/playoutd/boards"
)

func TestFirstChoiceOnAPi4(t *testing.T) {
	pi, err := boards.Named("rpi4")
	if err != nil {
		t.Fatal(err)
	}
	builtIn := []Device{{Name: "default"}, {Name: "sysdefault:CARD=Headphones"}, {Name: "hdmi:CARD=vc4hdmi0,DEV=0"}, {Name: "hdmi:CARD=vc4hdmi1,DEV=0"}}
	for _, c := range []struct {
		wish Wish
		hat  Device
		want string
	}{
		{Wish{}, Device{}, "hdmi:CARD=vc4hdmi0,DEV=0"},
		{Wish{Connector: "HDMI-A-2"}, Device{}, "hdmi:CARD=vc4hdmi1,DEV=0"},
		{Wish{Connector: "HDMI-A-2", Name: "hdmi"}, Device{}, "hdmi:CARD=vc4hdmi1,DEV=0"},
		{Wish{Connector: "HDMI-A-2", Name: "vc4hdmi0"}, Device{}, "hdmi:CARD=vc4hdmi0,DEV=0"},
		{Wish{Connector: "Composite-1"}, Device{}, "sysdefault:CARD=Headphones"},
		{Wish{}, Device{"sysdefault:CARD=DAC", "RPi DAC+, Raspberry Pi DAC+ HiFi pcm512x-hifi-0"}, "sysdefault:CARD=DAC"},
		{Wish{}, Device{Name: "sysdefault:CARD=Pro"}, "sysdefault:CARD=Pro"},
		{Wish{}, Device{Name: "sysdefault:CARD=IQaudIODAC"}, "sysdefault:CARD=IQaudIODAC"},
	} {
		c.wish.Prefer = pi.Audio
		if names, _ := candidates(c.wish, append(builtIn, c.hat)); names[0] != c.want {
			t.Errorf("%+v with %v: the order is %q", c.wish, c.hat, names)
		}
	}
}
