package layers

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/netem"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

const (
	wide, narrow = 1.2, 0.4
	phase        = 24 * time.Second // its second half counts as settled
)

// outcome is what one session heard, saw and carried.
type outcome struct {
	*session
	kind         string
	mode         adapt.Mode
	settled, end netem.Stats // of the narrow phase
}

// BenchmarkShapedLink runs every controller with both kinds of layers, on links
// of 120%, 40% and 120% of the full rate. It fails if the default misses a target.
func BenchmarkShapedLink(b *testing.B) {
	playoutd := testkit.Playoutd(b)
	clips := map[string]*clip{}
	for kind := range encodings {
		clips[kind] = newClip(b, playoutd, kind, 320, 176, 12)
	}
	// Six sessions at once would stall each other on two cores.
	b.Run("default", func(b *testing.B) { runShaped(b, playoutd, clips, adapt.Default) })
	b.Run("others", func(b *testing.B) { runShaped(b, playoutd, clips, adapt.Table, adapt.Off) })
}

func runShaped(b *testing.B, playoutd string, clips map[string]*clip, modes ...adapt.Mode) {
	var all []*outcome
	for _, kind := range []string{"mpeg2", "h264"} {
		for _, mode := range modes {
			all = append(all, &outcome{session: open(b, playoutd, clips[kind], mode, wide), kind: kind, mode: mode})
		}
	}
	var stall time.Duration // of this process, and so of the links
	after := func(wait time.Duration, do func(*outcome)) time.Time {
		for end := time.Now().Add(wait); time.Now().Before(end); {
			const step = 10 * time.Millisecond
			before := time.Now()
			time.Sleep(step)
			stall = max(stall, time.Since(before)-step)
		}
		for _, o := range all {
			do(o)
		}
		return time.Now()
	}
	after(time.Second, func(o *outcome) { o.serve(); time.Sleep(time.Second / 4) }) // apart, so that their starts do not compete
	after(phase, func(o *outcome) { o.shape(narrow) })
	after(phase/2, func(o *outcome) { o.settled, _ = o.link.Stats() })
	widened := after(phase/2, func(o *outcome) { o.end, _ = o.link.Stats(); o.shape(wide) })
	ended := after(phase, func(*outcome) {})
	after(0, func(o *outcome) { o.player.Stop() })

	fmt.Printf("\nThe machine's longest stall was %d ms.", stall.Milliseconds())
	fmt.Printf("\n%-6s %-8s %7s %10s %11s %9s %9s %10s %10s\n", "layers", "adapt", "kbit/s", "audio gaps", "max freeze", "link used", "link loss", "pictures/s", "top again")
	for _, o := range all {
		gaps, freeze, top := o.audioGaps(b), o.longestFreeze(ended), o.topAgain(widened)
		used := 8 * float64(o.end.DeliveredBytes-o.settled.DeliveredBytes) / (phase / 2).Seconds() / (narrow * o.clip.fullRate)
		loss := float64(o.end.Overflowed-o.settled.Overflowed) / float64(o.end.Sent-o.settled.Sent)
		settled := slices.DeleteFunc(o.showings(), func(p showing) bool { return p.at.After(widened) || widened.Sub(p.at) > phase/2 })
		fmt.Printf("%-6s %-8s %7.0f %8.3f s %9.2f s %8.0f%% %8.1f%% %10.1f %8.1f s\n", o.kind, o.mode, o.clip.fullRate/1e3,
			gaps, freeze.Seconds(), 100*used, 100*loss, float64(len(settled))/(phase/2).Seconds(), top)
		if o.mode == adapt.Default && (gaps > 0 || freeze > 500*time.Millisecond || used < 0.7 || top > 15) {
			b.Errorf("%s misses a target: %+v", o.kind, testkit.ReadReport(b, o.report))
		}
	}
}

// audioGaps returns the seconds that were silent, or if more, that the player says it concealed or skipped.
func (o *outcome) audioGaps(t testing.TB) float64 {
	sound, r := testkit.ReadWAV(t, o.wav), testkit.ReadReport(t, o.report)
	const step = 0.002 // one cycle of the tone
	var silent, pending float64
	begun := false
	for block := range slices.Chunk(sound.Samples, int(step*float64(sound.Rate))*sound.Channels) {
		if slices.Max(block) > 0.04 {
			silent, pending, begun = silent+pending, 0, true
		} else if begun {
			pending += step
		}
	}
	const fadeOut = 0.2
	const firstPacket = 0.02 // of which the player may skip a part as it starts
	return max(silent+max(pending-fadeOut, 0), r.Audio.SecondsConcealed+max(r.Audio.SecondsSkipped-firstPacket, 0))
}

func (o *outcome) longestFreeze(end time.Time) (longest time.Duration) {
	shown := append(o.showings(), showing{at: end})
	if len(shown) == 1 {
		return 3 * phase
	}
	for i := 1; i < len(shown); i++ {
		longest = max(longest, shown[i].at.Sub(shown[i-1].at))
	}
	return longest
}

// topAgain returns the seconds until the top level was on the screen for good.
func (o *outcome) topAgain(widened time.Time) float64 {
	seconds := math.Inf(1)
	for _, p := range slices.Backward(o.showings()) {
		if !p.top || p.at.Before(widened) {
			break
		}
		seconds = p.at.Sub(widened).Seconds()
	}
	return seconds
}
