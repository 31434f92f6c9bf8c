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
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// startUp is left out of the judgement, as the engine is still finding the clock. A short capture gives up a third.
	startUp = 3 * time.Second
	// tail is left out too, as the player would already be waiting for what was never captured.
	tail            = 200 * ms
	shortestCapture = time.Second
	// longestCapture bounds the time that a capture takes.
	longestCapture = time.Hour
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
	// The whole of it is played once, with time for every packet that comes at all.
	s := study{scenario: syncsim.Default()}
	s.scenario.Recording, s.scenario.Damaged = interruptible{ctx, file.Unpaced()}, config.DamagedShow
	survey := s.scenario
	survey.Duration, survey.Engine.Latency, survey.Engine.MaxLatency = longestCapture, longestLatency, longestLatency
	whole, err := syncsim.Run(survey)
	if err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, errInterrupted
	}
	s.hasSound, s.hasPictures = whole.Report.Audio.SampleRate > 0, whole.Report.Video.Codec != ""
	from, to := time.Duration(0), longestCapture
	for m, has := range [...]bool{s.hasSound, s.hasPictures} {
		if has {
			from, to = max(from, whole.Streams[m].First), min(to, whole.Streams[m].Last)
		}
	}
	if to-from < shortestCapture || !s.hasSound && !s.hasPictures {
		return nil, fmt.Errorf("%s has under %v of media that plays; give a longer capture, or see why with playoutd probe", path, shortestCapture)
	}

	s.scenario.Settle, s.scenario.Duration = from+min(startUp, (to-from)/3), to-tail
	if err := s.run(ctx, buffer); err != nil {
		return nil, err
	}
	r := &Report{heading: fmt.Sprintf("%s, as it arrived: %.1f s.", path, (to - from).Seconds())}
	streams := r.table("streams", "Streams", "format", "packets", "lost (%)", "mean jitter (ms)", "drift (ppm)")
	clocks := [...]syncengine.MediumStatus{s.automatic.Status.Audio, s.automatic.Status.Video}
	for m, n := range [...]stats.Network{whole.Report.Audio.Network, whole.Report.Video.Network} {
		if track := whole.Streams[m].Track; track != nil && n.Packets > 0 {
			streams.add(track.Encoding, n.Packets, fixed(100*float64(n.Lost)/float64(n.Packets+n.Lost), 2), fixed(n.JitterMS, 2), fixed(clocks[m].SenderPPM, 0))
		}
	}
	s.report(r)
	if whole.Report.Audio.Network.Lost+whole.Report.Video.Network.Lost > 0 {
		r.conclude("Lost packets stay lost in a capture. For the latency that would repair them, give --loss and --rtt instead.")
	}
	return r, nil
}

// interruptible is a source that also ends when the user's context does.
type interruptible struct {
	user context.Context
	media.Source
}

func (s interruptible) Run(ctx context.Context, sink media.Sink) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	defer context.AfterFunc(s.user, stop)()
	return s.Source.Run(ctx, sink)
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
