package selftest

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
)

// paths puts each codec's clip on the screen, and names the decoder and the way that it took.
func (t tester) paths() checklist.Finding {
	var connector string
	screen, err := display.Open(display.Options{Device: t.Video, Mode: t.Mode, Converter: ffmpeg.NewScaler(), OnModeset: func(c string) { connector = c }})
	if err != nil {
		return openFailure(err, display.ErrAbsent)
	}
	defer screen.Close()
	lines := []string{screen.Name()}
	for _, c := range clips {
		line, err := t.showClip(screen, c)
		if err != nil {
			return fail.Because("%s: %v", c.title, err)
		}
		lines = append(lines, line)
	}
	return pass.Because("%s; %s", strings.Join(lines, "; "), t.soundBeside(connector))
}

func (t tester) showClip(screen display.Screen, c clip) (string, error) {
	decoder, err := ffmpeg.NewVideoDecoder(&media.Track{Kind: media.Video, Codec: c.codec}, ffmpeg.VideoOptions{Hardware: t.board.Decoders})
	if err != nil {
		return "", err
	}
	defer decoder.Close()
	var faults error
	err = c.decode(decoder, 0, func(p *display.Picture) {
		if faults == nil {
			faults = screen.Prepare(p)
		}
		if faults == nil {
			_, faults = screen.Flip()
		}
	})
	line := fmt.Sprintf("%s by %s", c.title, decoder.Name())
	if reporter, ok := screen.(display.PathReporter); ok {
		path, refusal := reporter.Path()
		if line += " as " + path; refusal != nil {
			line += " (" + refusal.Error() + ")"
		}
	}
	return line, errors.Join(err, faults)
}

// soundBeside names the sound device that the player would take with the picture on a connector.
func (t tester) soundBeside(connector string) string {
	out, err := audio.Open(audio.Options{Device: t.Audio, Prefer: t.board.Audio, Connector: connector})
	if err != nil {
		return err.Error()
	}
	defer out.Close()
	if time.Sleep(200 * time.Millisecond); out.Err() != nil {
		return out.Err().Error()
	}
	if why := out.PassedOver(); why != "" {
		return fmt.Sprintf("sound on %s, and not on %s", out.Name(), why)
	}
	return "sound on " + out.Name()
}
