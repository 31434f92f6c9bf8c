package input

import (
	"log/slog"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/contribution"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/input/rtmp"
	"github.com/playoutd/playoutd/internal/input/web"
	"github.com/playoutd/playoutd/internal/media"
)

func init() {
	schemes["srt"] = func(name string, _ config.Input, log *slog.Logger) (media.Source, error) {
		return contribution.NewSRT(name, log)
	}
	schemes["rtmp"] = func(name string, input config.Input, _ *slog.Logger) (media.Source, error) {
		return rtmp.New(name, paced.Choice{AudioTrack: input.AudioTrack})
	}
	schemes["http"] = func(name string, input config.Input, _ *slog.Logger) (media.Source, error) {
		return web.New(name, input)
	}
	schemes["https"] = schemes["http"]
}
