package input

import (
	"fmt"
	"log/slog"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/webrtc"
	"github.com/playoutd/playoutd/internal/media"
)

func init() { schemes["whip"], schemes["whep"], schemes["wheps"] = openWebRTC, openWebRTC, openWebRTC }

func openWebRTC(name string, input config.Input, log *slog.Logger) (source media.Source, err error) {
	if schemeOf(name) == "whip" {
		source, err = webrtc.NewWHIP(name, input, log)
	} else {
		source, err = webrtc.NewWHEP(name, input)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Redact(name), err)
	}
	return source, nil
}
