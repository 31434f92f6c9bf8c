package selftest

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/app/diagnose/checklist"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	pollInterval = 3 * time.Millisecond
	// markSpacing, in seconds, is also the longest latency that can be told.
	markSpacing = 0.5
)

// playback is what the output was given, and what it said of itself.
type playback struct {
	rate      int
	marks     []float64 // the frame at which each starts
	taken     []reading // when frames left the wave-out ring
	reported  []reading // when the driver said that they leave the DAC
	underruns int64
}

func (t tester) sound(ctx context.Context) checklist.Finding {
	out, err := audio.Open(audio.Options{Device: t.Audio, Prefer: t.board.Audio})
	if err != nil {
		return openFailure(err, audio.ErrAbsent)
	}
	defer out.Close()
	if t.Capture == "" {
		return skip.Because("%s opens; to measure it, wire it to an input and name that with --capture", out.Name())
	}

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var played playback
	var playing sync.WaitGroup
	heard, err := record(ctx, t.Capture, out.Rate(), func() {
		playing.Go(func() {
			defer stop()
			played = playMarks(ctx, out, time.Duration(t.Duration))
		})
	})
	stop()
	playing.Wait()
	switch {
	case err != nil:
		return fail.Because("the input %s: %v; arecord -l lists the inputs", t.Capture, err)
	case out.Err() != nil:
		return fail.Because("%v", out.Err())
	}
	return t.judgeSound(played, heard)
}

// playMarks plays marks for a time, and then silence until the last is out.
func playMarks(ctx context.Context, out *audio.Output, duration time.Duration) playback {
	p := playback{rate: out.Rate()}
	mark, spacing := chirp(p.rate), syncengine.Samples(markSpacing*float64(p.rate))
	block := make([]float32, p.rate/100*out.Channels())
	first, underruns := out.Taken()+spacing, out.Underruns()
	for i := range int(duration.Seconds() / markSpacing) {
		p.marks = append(p.marks, float64(first+syncengine.Samples(i)*spacing))
	}
	end := first + syncengine.Samples(len(p.marks))*spacing
	for next := first - spacing/2; ctx.Err() == nil && out.Err() == nil && out.Taken() < end+spacing; {
		monotime.SleepUntil(monotime.Now().Add(pollInterval))
		taken := out.Taken()
		p.taken = append(p.taken, reading{float64(taken - out.Period()), seconds(monotime.Now())})
		for position, ok := out.NextPosition(); ok; position, ok = out.NextPosition() {
			p.reported = append(p.reported, reading{float64(position.Frame), seconds(position.At)})
		}
		for frames := syncengine.Samples(p.rate / 100); next+frames <= taken+out.Capacity(); next += frames {
			clear(block)
			for i := range block {
				if frame := next + syncengine.Samples(i/out.Channels()); frame >= first && frame < end && int((frame-first)%spacing) < len(mark) {
					block[i] = mark[(frame-first)%spacing]
				}
			}
			out.WriteAt(next, block)
		}
	}
	p.underruns = out.Underruns() - underruns
	return p
}

func (t tester) judgeSound(played playback, heard recording) checklist.Finding {
	starts := findMarks(heard.samples, chirp(played.rate))
	input, inputKnown := fitClock(heard.clock)
	taken, takenKnown := fitClock(played.taken)
	reported, reportedKnown := fitClock(played.reported)
	switch {
	case len(starts) < 2:
		return fail.Because("%s does not hear the output; check the cable, and the levels in alsamixer", t.Capture)
	case !inputKnown || !takenKnown || !reportedKnown:
		return fail.Because("the card does not report its position")
	}

	var latencies, unreported []float64
	for _, start := range starts {
		at := input.at(float64(start))
		later, _ := slices.BinarySearchFunc(played.marks, at, func(frame, at float64) int {
			return int(math.Copysign(1, taken.at(frame)-at))
		})
		frame := played.marks[max(later-1, 0)]
		latencies, unreported = append(latencies, 1000*(at-taken.at(frame))), append(unreported, 1000*(at-reported.at(frame)))
	}
	slices.Sort(latencies)
	slices.Sort(unreported)
	ppm := 1e6 * (1/(reported.slope*float64(played.rate)) - 1)
	spread := unreported[len(starts)-1] - unreported[0]
	figures := fmt.Sprintf("heard %d of %d marks, latency %.1f ms, which is %+.1f ms from the driver's figure, spread %.2f ms, card %+.0f ppm",
		len(starts), len(played.marks), latencies[len(starts)/2], unreported[len(starts)/2], spread, ppm)
	switch {
	case len(starts) != len(played.marks) || played.underruns > 0 || spread > 2:
		return t.timed(figures, fmt.Sprintf("the sound is not steady (%d underruns); run playoutd doctor", played.underruns))
	case math.Abs(ppm) > 1000:
		return t.timed(figures, "the card's clock is more than 1000 ppm off")
	}
	return t.timed(figures, "")
}
