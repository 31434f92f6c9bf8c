package ptp

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/group"
)

const (
	// defaultLinkOffset is fixed, so that boards agree without talking.
	defaultLinkOffset = 100 * time.Millisecond
	// earliestPacket is how long before its timestamp a packet may seem to arrive.
	earliestPacket = 10 * time.Millisecond
	reopenEvery    = 5 * time.Second
	// taiOffset is TAI less UTC, since 2017.
	taiOffset = 37 * time.Second
)

// Player is what a Keeper needs of a player.
type Player interface {
	Carriers() [2]*media.Track
	Playout() media.Playout
	Steer(media.Steering)
}

// Keeper follows a PTP clock, and steers a player by it while its stream says
// that it is stamped from PTP.
type Keeper struct {
	log        *slog.Logger
	linkOffset time.Duration
	open       func() (device, error)
	now        func() syncengine.Time
	steers     atomic.Bool

	isSystem   bool          // the clock is CLOCK_TAI
	correction time.Duration // added to its readings: 0, or taiOffset either way

	device  device // nil while it is away
	reopens syncengine.Time
	tracker tracker
	tracks  [2]*media.Track
	clocks  [2]mediaClock
	warned  bool

	mu    sync.Mutex
	clock group.Clock
	ready bool
}

// New reads the --clock setting. It returns nil if that names no PTP clock. A
// stream is presented linkOffset after its PTP time; zero takes the default.
func New(setting string, linkOffset time.Duration, log *slog.Logger) (*Keeper, error) {
	if setting == "" || setting == "measured" {
		return nil, nil
	}
	name, ok := strings.CutPrefix(setting, "ptp:")
	if !ok || name == "" {
		return nil, fmt.Errorf("%q is not a clock; give measured or ptp:DEVICE, such as ptp:/dev/ptp0", setting)
	}
	return &Keeper{
		log: log, linkOffset: cmp.Or(linkOffset, defaultLinkOffset), now: monotime.Now, isSystem: name == "system",
		open: func() (device, error) { return openDevice(name) },
	}, nil
}

// Clock returns the PTP clock, if it is known.
func (k *Keeper) Clock() (group.Clock, bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.clock, k.ready
}

// Steers says that the player is being steered by PTP time, so nothing else may steer it.
func (k *Keeper) Steers() bool { return k.steers.Load() }

// Run goes on until ctx ends. It fails only if the clock cannot be opened at the start.
func (k *Keeper) Run(ctx context.Context, player Player) (err error) {
	if k.device, err = k.open(); err != nil {
		return err
	}
	ticker := time.NewTicker(group.Interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		k.read()
		k.steer(player)
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	if k.device != nil {
		k.device.close()
	}
	return nil
}

func (k *Keeper) read() {
	if k.device == nil && k.now() >= k.reopens {
		k.reopens = k.now().Add(reopenEvery)
		k.device, _ = k.open() // its loss has been logged
	}
	if k.device == nil {
		return
	}
	if err := k.tracker.sample(k.device, k.correction, k.now); err != nil {
		k.log.Warn("the PTP clock has gone; playing without it until it is back", "reason", err)
		k.device.close()
		k.device, k.reopens = nil, k.now().Add(reopenEvery)
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.clock, k.ready = k.tracker.clock, k.tracker.ready()
}

func (k *Keeper) steer(player Player) {
	if tracks := player.Carriers(); tracks != k.tracks {
		k.tracks, k.clocks = tracks, [2]mediaClock{mediaClockOf(tracks[0]), mediaClockOf(tracks[1])}
	}
	playout, now := player.Playout(), k.now()
	var points [2]media.PlayoutPoint
	steers, astray := false, time.Duration(0)
	for m, own := range [...]media.PlayoutPoint{playout.Audio, playout.Video} {
		point := k.clocks[m].point(k.tracker.clock, now, k.linkOffset)
		if !point.Valid || !own.Valid || !k.tracker.ready() {
			continue
		}
		// The clock cannot say whose time it keeps, but the packets' arrivals can.
		if transit := k.linkOffset - playout.Latency - point.After(group.Point(own)); !k.plausible(transit) {
			astray = transit
		} else {
			points[m], steers = media.PlayoutPoint(point), true
		}
	}

	switch was := k.steers.Swap(steers); {
	case steers:
		player.Steer(media.Steering{Mode: media.Follow, Audio: points[syncengine.Audio], Video: points[syncengine.Video]})
		if !was {
			k.log.Info("playing by PTP time", "link_offset", k.linkOffset)
			k.warned = false
		}
	case astray != 0 && k.correctTAI(astray):
	case astray != 0 && !k.warned:
		k.log.Warn("the stream does not arrive at its PTP time, so it plays as it comes; check that ptp4l is locked to the sender's grandmaster, or raise --latency",
			"late_by", astray.Round(time.Millisecond))
		k.warned = true
	}
}

func (k *Keeper) plausible(transit time.Duration) bool {
	return transit >= -earliestPacket && transit <= k.linkOffset
}

// correctTAI mends CLOCK_TAI if the stream shows it to be out by just the TAI offset.
// linuxptp tells the kernel that offset only under a traceable grandmaster
// (clock_utc_correct), and one on an arbitrary timescale needs none, so only
// arrivals can tell.
func (k *Keeper) correctTAI(transit time.Duration) bool {
	for _, correction := range [...]time.Duration{0, taiOffset, -taiOffset} {
		if k.isSystem && k.plausible(transit+correction-k.correction) {
			k.log.Warn("CLOCK_TAI and the stream's PTP time differ by the TAI offset, which ptp4l sets only under a traceable grandmaster; correcting for it",
				"correction", correction)
			k.correction, k.tracker.count = correction, 0
			return true
		}
	}
	return false
}
