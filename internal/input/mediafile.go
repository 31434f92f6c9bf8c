package input

import (
	"context"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/file"
	"github.com/playoutd/playoutd/internal/input/paced"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/send/mediafile"
	"github.com/playoutd/playoutd/internal/send/sender"
)

// fileSource gives a player access units, and any other sink, such as a relay or a recording, RTP.
type fileSource struct{ *file.Source }

func openMediaFile(path string, input config.Input) (media.Source, error) {
	choice := paced.Choice{Programme: input.Programme, AudioTrack: input.AudioTrack}
	if err := file.Check(path, choice); err != nil {
		return nil, err
	}
	return fileSource{&file.Source{Items: []file.Item{{Path: path}}, Loop: input.Loop, Choice: choice}}, nil
}

func (s fileSource) Run(ctx context.Context, sink media.Sink) error {
	if _, ok := sink.(media.Player); ok {
		return s.Source.Run(ctx, sink)
	}
	return sender.NewSource(func() (programme.Programme, error) { return mediafile.Open(s.Items[0].Path, s.Loop) }).Run(ctx, sink)
}

// IsMediaFile reports whether a source is a file that package file plays, and returns its path.
func IsMediaFile(name string) (path string, ok bool) {
	path = pathOf(name)
	kind, err := kindOf(path)
	return path, err == nil && kind == mediaFile
}
