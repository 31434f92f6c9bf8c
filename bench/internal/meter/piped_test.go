package meter

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// BenchmarkPipedGroup measures how far apart two grouped players play the sound that is
// piped into serve, by cards whose crystals differ by 160 ppm. The writer's is 50 ppm fast.
func BenchmarkPipedGroup(b *testing.B) {
	apart, clicks := playPiped(b, Span{20, 50})
	b.ReportMetric(Quantile(apart, 0.5), "apart-median-ms")
	b.ReportMetric(Quantile(apart, 0.99), "apart-p99-ms")
	b.ReportMetric(float64(len(apart)), "readings")
	b.ReportMetric(float64(clicks), "clicks")
}

func playPiped(b testing.TB, counted Span) (apartMS []float64, clicks int) {
	scratch, err := os.MkdirTemp("/dev/shm", "meter") // a disk could stall the card
	testkit.Must(b, err)
	defer os.RemoveAll(scratch)
	card, err := buildCard(b.Context(), b.TempDir())
	testkit.Must(b, err)
	program, port, pipe := testkit.Playoutd(b), testkit.Ports(b, 8), filepath.Join(scratch, "pipe")
	testkit.Run(b, "mkfifo", pipe)
	testkit.Start(b, "sh", "-c", fmt.Sprintf("exec %s serve - --format s16le --to 127.0.0.1:%d --to 127.0.0.1:%d --sdp %s/0.sdp --sdp %[4]s/1.sdp <%s",
		program, port, port+2, scratch, pipe))
	writer, err := os.OpenFile(pipe, os.O_WRONLY, 0)
	testkit.Must(b, err)
	defer writer.Close()
	testkit.AwaitFile(b, scratch+"/1.sdp", 1)

	scenario, c := Scenario{Counted: counted}, clock{uptime() + headStart}
	var listening sync.WaitGroup
	var ears [2]ear
	for n, ppm := range []float64{80, -80} {
		base := filepath.Join(scratch, fmt.Sprint(n))
		tape, err := newTape(base + ".tape")
		testkit.Must(b, err)
		defer tape.close()
		tape.start(&c, &scenario, ppm)
		testkit.Must(b, os.WriteFile(base+".conf", fmt.Appendf(nil, "pcm_type.meter { lib %q }\npcm.default { type meter tape %q }\n", card, base+".tape"), 0o600))
		testkit.Start(b, "env", strings.Fields(fmt.Sprintf("ALSA_CONFIG_PATH=%s.conf %s play %[1]s.sdp --video none --group piped --group-listen 127.0.0.1:%[3]d --group-peer 127.0.0.1:%d",
			base, program, port+4+2*n, port+4))...)
		listening.Go(func() { ears[n].listen(b.Context(), &c, tape, scenario.Counted) })
	}
	go pipeSound(b.Context(), &c, writer, 50)
	listening.Wait()

	return sizes(each(ears[0].heard[from(ears[0].heard, scenario.Counted.From):], func(r reading) float64 {
		return 1e3 * (positionAt(ears[1].heard, r.at) - r.position)
	})), ears[0].clicks + ears[1].clicks
}

// pipeSound writes the programme as s16le, 20 ms at a time, by a clock of its own.
func pipeSound(ctx context.Context, c *clock, to *os.File, ppm float64) {
	const chunkSeconds, chunkBytes = 0.02, sampleRate / 50 * 4
	sound := makeSound()
	for sample := range slices.Chunk(sound, 2) {
		slices.Reverse(sample)
	}
	for i := 0; ctx.Err() == nil; i++ {
		time.Sleep(duration(float64(i)*chunkSeconds/(1+ppm/1e6) - c.now()))
		if _, err := to.Write(sound[i*chunkBytes%len(sound):][:chunkBytes]); err != nil {
			return
		}
	}
}
