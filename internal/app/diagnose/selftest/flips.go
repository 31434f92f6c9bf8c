package selftest

import (
	"context"
	"fmt"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/slate"
	"github.com/playoutd/playoutd/syncengine"
)

// flips draws and flips a 720p picture as fast as the screen takes them.
func (t tester) flips(ctx context.Context) checklist.Finding {
	screen, err := display.Open(display.Options{Device: t.Video, Mode: t.Mode, Converter: ffmpeg.NewScaler()})
	if err != nil {
		return openFailure(err, display.ErrAbsent)
	}
	defer screen.Close()

	const warmUp = 2 // flips that set the mode and load the converter
	picture := slate.Render("playoutd selftest", "Timing the screen")
	var times []syncengine.Time
	for ctx.Err() == nil && (len(times) < warmUp+3 || times[len(times)-1].Sub(times[warmUp]) < time.Duration(t.Duration)) {
		var at syncengine.Time
		if err = screen.Prepare(picture); err == nil {
			at, err = screen.Flip()
		}
		if err != nil {
			return fail.Because("%s, at flip %d: %v", screen.Name(), len(times)+1, err)
		}
		times = append(times, at)
	}
	if ctx.Err() != nil {
		return skip.Because("stopped")
	}
	return t.judgeFlips(screen.Name(), screen.Refresh(), times[warmUp:])
}

func (t tester) judgeFlips(name string, refresh time.Duration, times []syncengine.Time) checklist.Finding {
	span, flips := times[len(times)-1].Sub(times[0]), len(times)-1
	figures := fmt.Sprintf("%s: %d flips, %.2f a second", name, flips, float64(flips)/span.Seconds())
	if refresh == 0 {
		return skip.Because("%s, but it has no vblank to time them against", figures)
	}
	var missed int
	var worst time.Duration
	for i := range flips {
		interval := times[i+1].Sub(times[i])
		vblanks := max(1, (interval+refresh/2)/refresh)
		missed, worst = missed+int(vblanks-1), max(worst, (interval-vblanks*refresh).Abs())
	}
	figures += fmt.Sprintf(", %d vblanks missed, at most %.2f ms off the beat", missed, worst.Seconds()*1000)
	if missed*100 > flips || worst > 2*time.Millisecond {
		return t.timed(figures, "motion will judder; lower the screen's resolution, or run playoutd doctor")
	}
	return t.timed(figures, "")
}
