package simulation

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input"
	"github.com/playoutd/playoutd/internal/input/pcap"
	"github.com/playoutd/playoutd/internal/lab/simulation/syncsim"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// startUp is left out of the judgement, as the engine is still finding the clock. A short capture gives up a third.
	startUp = 3 * time.Second
	// tail is left out too, as the player would already be waiting for what was never captured.
	tail            = 200 * ms
	shortestCapture = time.Second
)

// AdviseOnCapture finds the latency that a captured stream needs, and judges a
// buffer unless that is zero. The SDP file is optional.
func AdviseOnCapture(ctx context.Context, path, sdp string, buffer time.Duration, log *slog.Logger) (*Report, error) {
	if err := checkBuffer(buffer); err != nil {
		return nil, err
	}
	file, err := openCapture(path, sdp, log)
	if err != nil {
		return nil, err
	}
	var tape transcript
	if err := file.Unpaced().Run(ctx, &tape); err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, errInterrupted
	}
	from, to := tape.finish()
	if to-from < shortestCapture {
		return nil, fmt.Errorf("%s has under %v of media that plays; give a longer capture, or see why with playoutd probe", path, shortestCapture)
	}

	s := study{scenario: syncsim.Replay(tape.clocks, tape.entries), hasSound: tape.has(syncengine.Audio), hasPictures: tape.has(syncengine.Video)}
	s.scenario.Settle, s.scenario.Duration = from+min(startUp, (to-from)/3), to-tail
	if err := s.run(ctx, buffer); err != nil {
		return nil, err
	}
	r := &Report{heading: fmt.Sprintf("%s, as it arrived: %.1f s.", path, (to - from).Seconds())}
	streams := r.table("streams", "Streams", "format", "packets", "lost (%)", "mean jitter (ms)", "drift (ppm)")
	for _, t := range tape.tracks {
		stats, clock := t.stream.Stats(), s.automatic.Status.Video
		if t.medium == syncengine.Audio {
			clock = s.automatic.Status.Audio
		}
		streams.add(t.info.Encoding, stats.Packets, fixed(100*float64(stats.Lost)/float64(max(stats.Packets+stats.Lost, 1)), 2),
			fixed(stats.JitterMS, 2), fixed(clock.SenderPPM, 0))
	}
	s.report(r)
	if tape.lost() {
		r.conclude("Lost packets stay lost in a capture. For the latency that would repair them, give --loss and --rtt instead.")
	}
	return r, nil
}

func openCapture(path, sdp string, log *slog.Logger) (*pcap.Source, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a file; give a pcap or pcapng capture, such as play --record writes", input.Redact(path))
	}
	head := make([]byte, 16)
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if n, _ := file.Read(head); !pcap.Is(head[:n]) {
		return nil, fmt.Errorf("%s is not a capture; give a pcap or pcapng file, such as play --record writes", path)
	}
	opened, err := input.Open(path, config.Input{SDP: sdp}, log)
	if captured, ok := opened.(*pcap.Source); ok || err != nil {
		return captured, err
	}
	return nil, fmt.Errorf("%s cannot be read as a capture; give it a plain name", path)
}
