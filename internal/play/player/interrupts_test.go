package player

import (
	"context"
	"encoding/binary"
	"log/slog"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/play/interrupt"
	"github.com/playoutd/playoutd/syncengine"
)

// steadyLevel sends L16 with a constant half of full scale on one of two channels, from a signal on for so many packets.
func steadyLevel(channel int, begin <-chan struct{}, packets int) Source {
	return playing(func(ctx context.Context, sink media.Sink) error {
		sink.Describe(media.Description{Tracks: []*media.Track{{Kind: media.Audio, Codec: media.L16, Encoding: "L16", ClockRate: 48000, SampleRate: 48000, Channels: 2, PayloadType: 96}}})
		select {
		case <-begin:
		case <-ctx.Done():
		}
		packet, began := append([]byte{0x80, 96, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}, make([]byte, 4*240)...), monotime.Now()
		for i := range 240 {
			packet[12+4*i+2*channel] = 0x40
		}
		for n := 0; n < packets && ctx.Err() == nil; n++ {
			at := began.Add(time.Duration(n) * 5 * time.Millisecond)
			monotime.SleepUntil(at)
			binary.BigEndian.PutUint16(packet[2:], uint16(n))
			binary.BigEndian.PutUint32(packet[4:], uint32(n)*240)
			sink.RTP(0, packet, at)
		}
		<-ctx.Done()
		return nil
	})
}

// Times are counted in the card's samples, so a slow machine does not move them.
func TestAnAnnouncementDucksTheProgrammeAsItIsHeard(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var programme, announcement []float32
	now, later := make(chan struct{}), make(chan struct{})
	options := Options{
		Settings: config.Defaults(), Log: slog.New(slog.DiscardHandler), Source: steadyLevel(0, now, math.MaxInt),
		Interrupts: []Interrupt{{Source: steadyLevel(1, later, 100), Interrupt: interrupt.Interrupt{OnPackets: true}, Duck: 20}},
		SoundTap: func(samples []float32, _ syncengine.Time) {
			mu.Lock()
			defer mu.Unlock()
			for frame := range slices.Chunk(samples, 2) {
				programme, announcement = append(programme, frame[0]), append(announcement, frame[1])
			}
		},
	}
	options.Settings.Audio, options.Settings.Video, options.Settings.Latency = "virtual", "none", config.Latency(time.Second)
	p, err := New(options)
	testkit.Must(t, err)
	ended := make(chan error)
	go func() { ended <- p.Run(t.Context()) }()
	t.Cleanup(func() { testkit.Must(t, <-ended) })
	// await returns the first frame, from one on, at which a channel has a level.
	await := func(channel *[]float32, from int, level float32) (at int) {
		testkit.Eventually(t, "a level", func() bool {
			mu.Lock()
			defer mu.Unlock()
			at = slices.IndexFunc((*channel)[from:], func(s float32) bool { return math.Abs(float64(s-level)) < 1e-4 })
			return at >= 0
		})
		return from + at
	}
	close(now)
	full := await(&programme, 0, 0.5)
	close(later)
	heard := await(&announcement, full, 0.5)
	ducked := await(&programme, heard-48000/2, 0.05)
	back := await(&programme, ducked, 0.5)

	mu.Lock()
	defer mu.Unlock()
	steepest := 0.0
	for i := ducked - 4800; i < back; i++ {
		steepest = max(steepest, math.Abs(float64(programme[i+1]-programme[i])))
	}
	r := p.Report()
	t.Logf("ducked %d ms before the announcement, and back after %d ms; the steepest step is %.5f, with %d underruns", (heard-ducked)/48, (back-heard)/48, steepest, r.Audio.Underruns)
	if heard-ducked > 4800 || ducked-heard > 4800 || back-heard < 48000/2 || steepest > 0.001 && r.Audio.Underruns == 0 {
		t.Error("the programme did not give way smoothly and in time")
	}
}
