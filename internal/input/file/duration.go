package file

import (
	"context"
	"time"

	"github.com/playoutd/playoutd/internal/input/paced"
)

// Check returns the error that playing a file would start with, if any.
func Check(path string, choice paced.Choice) error {
	return withClip(context.Background(), path, choice, func(*paced.Clip) error { return nil })
}

// Duration returns how long a file plays, without its encoder's padding. It reads
// only the file's two ends, where the format allows. A still's is zero.
func Duration(path string) (time.Duration, error) {
	return measure(context.Background(), path, paced.Choice{})
}

func measure(ctx context.Context, path string, choice paced.Choice) (length time.Duration, err error) {
	err = withClip(ctx, path, choice, func(clip *paced.Clip) (err error) {
		length, err = clip.Measure()
		return err
	})
	return length, err
}
