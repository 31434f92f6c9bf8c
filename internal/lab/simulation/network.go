package simulation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/simulation/syncsim"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// Network describes a path and the stream on it.
type Network struct {
	DriftPPM  float64       // of the sender's clock against the player's
	Jitter    time.Duration // up to this much extra delay, evenly spread
	Reorder   bool          // whether jitter lets packets overtake
	Loss      float64       // a share, in both directions
	Burst     float64       // the mean length of a run of losses
	RoundTrip time.Duration
	Repair    repair.Policy
	Bitrate   float64 // of the picture, in Mbit/s; zero for sound alone
	Duration  time.Duration
}

func (n *Network) check() error {
	switch {
	case !(math.Abs(n.DriftPPM) <= 10_000):
		return errors.New("the drift is out of range; give up to 10000ppm either way")
	case n.Jitter < 0 || n.Jitter > 2*time.Second:
		return errors.New("the jitter is out of range; give 0 to 2s")
	case !(n.Loss >= 0 && n.Loss <= 0.5):
		return errors.New("the loss is out of range; give 0% to 50%")
	case !(n.Burst >= 1 && n.Burst <= 100):
		return errors.New("the burst is out of range; give 1 to 100 packets")
	case n.RoundTrip < 0 || n.RoundTrip > 2*time.Second:
		return errors.New("the round trip is out of range; give 0 to 2s")
	case !(n.Bitrate >= 0 && n.Bitrate <= 20):
		return errors.New("the bit rate is out of range; give 0 to 20, in Mbit/s")
	case n.Duration < time.Second || n.Duration > time.Hour:
		return errors.New("the duration is out of range; give 1s to 1h")
	}
	return nil
}

func checkBuffer(buffer time.Duration) error {
	if buffer < 0 || buffer > longestLatency {
		return fmt.Errorf("the buffer is out of range; give at most %v", longestLatency)
	}
	return nil
}

// Advise finds the latency that a network needs, and judges a buffer unless that is zero.
func Advise(ctx context.Context, n Network, buffer time.Duration, seed uint64) (*Report, error) {
	if err := n.check(); err != nil {
		return nil, err
	}
	if err := checkBuffer(buffer); err != nil {
		return nil, err
	}
	const packetBits = 8 * 1340
	scenario := syncsim.Default()
	scenario.Seed, scenario.Duration, scenario.Repair = seed, scenario.Settle+n.Duration, n.Repair
	scenario.Damaged = config.DamagedHold // so that a damaged picture counts as lost
	scenario.Network = syncsim.Network{
		Delay: n.RoundTrip / 2, Jitter: n.Jitter, Reorder: n.Reorder, Loss: n.Loss, Burst: n.Burst, RoundTrip: n.RoundTrip, FeedbackLoss: n.Loss,
	}
	sender, stream := &scenario.Sender, fmt.Sprintf("Sound and %g Mbit/s of pictures", n.Bitrate)
	sender.PPM, sender.NACK, sender.GOP = n.DriftPPM, n.Repair != repair.Off, int(sender.FrameRate)
	if sender.Fragments = int(math.Ceil(n.Bitrate * 1e6 / sender.FrameRate / packetBits)); n.Bitrate == 0 {
		sender.FrameRate, stream = 0, "Sound alone"
	}
	s := study{scenario: scenario, hasSound: true, hasPictures: n.Bitrate > 0}
	if err := s.run(ctx, buffer); err != nil {
		return nil, err
	}
	r := &Report{heading: fmt.Sprintf("%s for %v: drift %g ppm, jitter %v, loss %.4g%%, round trip %v, repair %v.",
		stream, n.Duration, n.DriftPPM, n.Jitter, 100*n.Loss, n.RoundTrip, n.Repair)}
	s.report(r)
	return r, nil
}
