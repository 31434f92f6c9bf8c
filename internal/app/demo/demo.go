// Package demo streams the flash-and-beep pattern over loopback and plays it.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/app"
	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/player"
)

const virtual = "virtual"

// Run plays for a while, and prints what it measured to out.
func Run(ctx context.Context, duration time.Duration, out io.Writer, log *slog.Logger, console *logs.Console) error {
	realtime.TuneRuntime()
	settings := chooseDevices(out)
	stream, err := newLoopback(log)
	if err != nil {
		return err
	}
	defer stream.sender.Close()
	var m meter
	p, err := player.New(player.Options{
		Settings: settings, Log: log, Source: player.Source{Source: stream, Name: "flash-and-beep"}, SoundTap: m.hear, PictureTap: m.see,
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Playing flash-and-beep (H.264 and L16 over loopback RTP) for %v.\n", duration)

	ctx, stop := context.WithTimeout(ctx, duration)
	var watching sync.WaitGroup
	watching.Go(func() { app.Watch(ctx, p, log, console) })
	err = p.Run(ctx)
	stop()
	watching.Wait()
	if err != nil {
		return err
	}
	return summarise(out, p.Report(), m.lateness())
}

// chooseDevices takes the real devices where there are any.
func chooseDevices(out io.Writer) config.Settings {
	settings := config.Defaults()
	if card, err := audio.Open(audio.Options{Device: settings.Audio, Rate: cardRate, Channels: cardChannels}); err == nil {
		card.Close()
	} else {
		fmt.Fprintln(out, "There is no sound card here, so the sound goes to a paced virtual one.")
		settings.Audio = virtual
	}
	if screen, err := display.Open(display.Options{Device: settings.Video}); err == nil {
		screen.Close()
	} else {
		fmt.Fprintln(out, "There is no screen here, so the picture goes to a paced virtual one of 60 Hz.")
		settings.Video = virtual
		// The sound can then be drawn to the vblanks, which are otherwise up to 8 ms from it.
		settings.Master = "video"
	}
	return settings
}

func summarise(out io.Writer, r stats.Report, late []time.Duration) error {
	if r.Video.FramesShown == 0 || r.Audio.SecondsPlayed == 0 {
		return errors.New("the demo played nothing; give it a longer --duration, or run playoutd doctor")
	}
	fmt.Fprintf(out, "Sound:    %.1f s played, %.0f ms concealed\n", r.Audio.SecondsPlayed, 1e3*r.Audio.SecondsConcealed)
	fmt.Fprintf(out, "Picture:  %d shown, %d skipped\n", r.Video.FramesShown, r.Video.FramesSkipped)
	fmt.Fprintf(out, "Latency:  %.0f ms\n", r.Sync.LatencyMS)
	if len(late) == 0 {
		fmt.Fprintf(out, "Lip-sync: within %.2f ms at p95, measured from the card's position and the flip times\n", r.Sync.LipSyncP95MS)
		return nil
	}
	slices.Sort(late)
	fmt.Fprintf(out, "Lip-sync: flash after beep by %+.2f ms (median of %d, from %+.2f to %+.2f), measured at the outputs\n",
		1e3*late[len(late)/2].Seconds(), len(late), 1e3*late[0].Seconds(), 1e3*late[len(late)-1].Seconds())
	return nil
}
