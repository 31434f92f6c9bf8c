// Package meter judges any RTP player from outside. It streams a programme in
// which each picture and each instant of sound names its own position, and reads
// those positions back from a sound card and a screen of its own.
// docs/benchmarks.md has the method. All times are seconds from the programme's start.
package meter

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// headStart is how long the players have to start before the first packet.
const headStart = 2.0

// Span is a stretch of the run.
type Span struct{ From, Until float64 }

func (s Span) contains(t float64) bool { return s.From <= t && t < s.Until }

// Board is one player's circumstances.
type Board struct {
	CardPPM float64
	Delay   time.Duration // of its path from the sender
}

// Second is what comes by a second path, which no outage touches.
type Second int

// The uses of a second path.
const (
	NoSecond Second = iota
	Twin            // the same packets, as in SMPTE 2022-7
	Backup          // another sender of the same programme, at {backup}
)

// Scenario is the conditions of a run.
type Scenario struct {
	Counted Span // the run ends with it
	Clip    Clip
	Boards  []Board

	SenderPPM    float64
	PacketFrames int // of sound in a packet; zero for 5 ms
	// WallClock dates the reports by this machine's clock, as if every board kept one network clock exactly.
	WallClock    bool
	VideoLag     float64 // by which pictures leave after their sound
	NoReports    bool
	NearWrap     bool // counters start just before they wrap
	RestartEvery float64
	RestartUntil float64

	Jitter      time.Duration
	Reorder     bool
	Loss, Burst float64
	RoundTrip   float64 // after which a NACK is answered; zero if none is offered
	Outage      Span    // of the first path
	Second      Second
	SecondDelay time.Duration

	CardStep int // in which the card reports its position; zero for single frames
	Unplug   Span
	// The players are stopped for FreezeFor, every FreezeEvery.
	FreezeEvery, FreezeFor float64
	Seed                   uint64
}

// clock tells the programme's time.
type clock struct{ start float64 }

func uptime() float64 {
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &ts) // it cannot fail
	return float64(ts.Nano()) / 1e9
}

func (c *clock) now() float64 { return uptime() - c.start }

func duration(seconds float64) time.Duration { return time.Duration(seconds * 1e9) }

// Run plays a scenario to one copy of a shell command for each board. In the
// command, {sdp}, {backup}, {folder}, {clip}, {n}, {feedback} and {port0} to {port3} are filled in.
// Clips and the card are built in cache. The figures are the worst of any copy.
func Run(ctx context.Context, s Scenario, command, cache string) (Figures, error) {
	pictures, clipPath, err := s.Clip.load(ctx, cache)
	if err != nil {
		return nil, err
	}
	card, err := buildCard(ctx, cache)
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("/dev/shm", "meter") // a disk could stall the card
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)

	var clock clock
	sender := newSender(&s, &clock, pictures)
	defer sender.close()
	stands := make([]*stand, len(s.Boards))
	for n := range stands {
		stands[n] = &stand{scenario: &s, number: n, folder: filepath.Join(scratch, fmt.Sprint(n)), card: card, clip: clipPath}
		defer stands[n].close()
		if err := stands[n].build(sender); err != nil {
			return nil, err
		}
	}

	clock.start = uptime() + headStart
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	for _, st := range stands {
		if err := st.start(command, &clock); err != nil {
			return nil, err
		}
		st.watch(ctx, &clock, &watching)
		st.planFreezes(sender)
	}
	watching.Go(func() { sender.run(ctx) })
	watching.Wait()

	err = ctx.Err()
	for _, st := range stands {
		err = errors.Join(err, st.check())
	}
	if err != nil {
		return nil, err
	}
	return judge(&s, stands, sender), nil
}
