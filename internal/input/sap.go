package input

import (
	"cmp"
	"log/slog"
	"net/url"
	"strings"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/announced"
	"github.com/playoutd/playoutd/internal/input/rtpudp"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

func init() { schemes["sap"] = openSAP }

// openSAP takes sap://NAME, with the name as it is announced or %-escaped.
func openSAP(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	_, wanted, _ := strings.Cut(name, "://")
	if unescaped, err := url.PathUnescape(wanted); err == nil {
		wanted = unescaped
	}
	open := func(text string) (media.Source, error) {
		session, err := sdp.Parse(text)
		if err != nil {
			return nil, err
		}
		for _, m := range session.Media {
			if m.Formats[0].RTP.Port() == 0 {
				m.Skip("its port is 0, which turns it off")
			}
		}
		err = cmp.Or(session.ChooseAudio(input.AudioTrack), sdp.Playable(session.Tracks()))
		return &rtpudp.Source{Media: session.Media, Interface: input.Interface, Log: log}, err
	}
	return &announced.Source{Name: wanted, Interface: input.Interface, Open: open, Log: log}, nil
}
