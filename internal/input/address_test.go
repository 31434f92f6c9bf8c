package input

import (
	"testing"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/rtpudp"
)

func TestSecondPath(t *testing.T) {
	for second, want := range map[string]string{
		"rtp://@239.2.1.1:5004?localaddr=eth1": "239.2.1.1:5004 eth1",
		"239.2.1.1:6004":                       "239.2.1.1:6004 ",
		"rtp://@239.1.1.1:5004":                "refused",
		"rtsp://camera/":                       "refused",
		"rtp://@:0":                            "refused",
	} {
		got := "refused"
		if source, err := openAddress("rtp://@239.1.1.1:5004", config.Input{SecondPath: second}, nil); err == nil {
			s := source.(*rtpudp.Source)
			got = s.Media[0].Duplicate.Formats[0].RTP.String() + " " + s.SecondInterface
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", second, got, want)
		}
	}
}
