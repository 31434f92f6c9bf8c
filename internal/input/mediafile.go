package input

import (
	"log/slog"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/send/mediafile"
	"github.com/playoutd/playoutd/internal/send/sender"
)

func init() {
	openMediaFile = func(path string, input config.Input, _ *slog.Logger) (media.Source, error) {
		trial, err := mediafile.Open(path, false)
		if err != nil {
			return nil, err
		}
		return sender.NewSource(func() (programme.Programme, error) { return mediafile.Open(path, input.Loop) }), trial.Close()
	}
}
