package player

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/media/testpattern"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/internal/send/sender"
	"github.com/playoutd/playoutd/syncengine"
)

type sourceFunc func(context.Context, media.Sink) error

func (f sourceFunc) Run(ctx context.Context, sink media.Sink) error { return f(ctx, sink) }

func playing(run sourceFunc) Source { return Source{Source: run} }

// filtered passes the pattern's RTP through a function of the test's.
func filtered(filter func(sink media.Sink, track int, datagram []byte, at syncengine.Time)) Source {
	return playing(func(ctx context.Context, sink media.Sink) error {
		return sender.NewSource(testpattern.Open).Run(ctx, filteredSink{sink, filter})
	})
}

type filteredSink struct {
	media.Sink
	filter func(media.Sink, int, []byte, syncengine.Time)
}

func (s filteredSink) RTP(track int, datagram []byte, at syncengine.Time) {
	s.filter(s.Sink, track, datagram, at)
}

// start runs a player on virtual devices until the test ends.
func start(t *testing.T, options Options) *Player {
	t.Helper()
	damaged := options.Settings.Damaged
	options.Settings, options.Log = config.Defaults(), slog.New(slog.NewTextHandler(io.Discard, nil))
	options.Settings.Damaged = damaged
	options.Settings.Audio, options.Settings.Video = "virtual", "virtual"
	p, err := New(options)
	testkit.Must(t, err)
	ended := make(chan error)
	go func() { ended <- p.Run(t.Context()) }()
	t.Cleanup(func() { testkit.Must(t, <-ended) })
	return p
}

func awaitState(t *testing.T, p *Player, state stats.State) {
	t.Helper()
	testkit.Eventually(t, "the state "+string(state), func() bool { return p.Report().State == state })
}

// awaitPlay waits for more sound and more pictures.
func awaitPlay(t *testing.T, p *Player) {
	t.Helper()
	before := p.Report()
	testkit.Eventually(t, "sound and pictures", func() bool {
		r := p.Report()
		return r.Video.FramesShown > before.Video.FramesShown+10 && r.Audio.SecondsPlayed > before.Audio.SecondsPlayed+0.3
	})
}

type socketsFunc func()

func (f socketsFunc) Visit() { f() }

func TestThePumpReadsSocketsOnlyWhereNothingCanBeRepaired(t *testing.T) {
	var visits atomic.Int64
	nack := make(chan bool)
	p := start(t, Options{Source: playing(func(ctx context.Context, sink media.Sink) error {
		defer media.OfferVisits(sink, socketsFunc(func() { visits.Add(1) }))()
		for {
			select {
			case <-ctx.Done():
				return nil
			case offered := <-nack:
				track := &media.Track{Kind: media.Video, Encoding: "H264", Codec: media.H264, ClockRate: 90000, PayloadType: 96, NACK: offered}
				sink.Describe(media.Description{Tracks: []*media.Track{track}, Uplink: deafUplink{}})
				nack <- offered
			}
		}
	})})
	for _, offered := range []bool{true, false, true} {
		nack <- offered
		<-nack
		turn := func() {
			from := p.Progress()
			testkit.Eventually(t, "the pump to turn", func() bool { return p.Progress() > from+3 })
		}
		turn()
		before := visits.Load()
		if turn(); visits.Load() > before == offered {
			t.Fatalf("with NACK offered %v, there were %d visits", offered, visits.Load()-before)
		}
	}
}

type deafUplink struct{}

func (deafUplink) SendRTCP(int, []byte) {}
func (deafUplink) Dropped() uint64      { return 0 }

func TestDamagedReferenceHoldsThePictureUntilAKeyframe(t *testing.T) {
	t.Parallel()
	var lose atomic.Bool
	hold := config.Settings{Concealment: config.Concealment{Damaged: config.DamagedHold}}
	p := start(t, Options{Settings: hold, Source: filtered(func(sink media.Sink, track int, datagram []byte, at syncengine.Time) {
		if track == 0 || !lose.CompareAndSwap(true, false) {
			sink.RTP(track, datagram, at)
		}
	})})
	awaitPlay(t, p)
	testkit.Eventually(t, "damaged pictures", func() bool { lose.Store(true); return p.Report().Video.FramesDamaged > 0 })
	awaitPlay(t, p)
	r := p.Report()
	named := false
	for _, d := range r.Dropouts {
		named = named || d.Medium == "video" && d.Cause == stats.NetworkLoss
	}
	if r.Video.DecodeErrors != 0 || !named {
		t.Errorf("%d pictures reached the decoder damaged; dropouts: %v", r.Video.DecodeErrors, r.Dropouts)
	}
}

func TestFallbackPlaysWhileTheSourceIsAway(t *testing.T) {
	t.Parallel()
	var present atomic.Bool
	p := start(t, Options{Fallbacks: []Source{{Source: sender.NewSource(testpattern.Open)}}, Source: filtered(func(sink media.Sink, track int, datagram []byte, at syncengine.Time) {
		if present.Load() {
			sink.RTP(track, datagram, at)
		}
	})})
	for _, state := range []stats.State{stats.Fallback, stats.Playing, stats.Fallback} {
		present.Store(state == stats.Playing)
		awaitState(t, p, state)
		awaitPlay(t, p)
	}
}

func TestUnattendedPlayerShowsASlateAndRetries(t *testing.T) {
	t.Parallel()
	var mended, slateSeen atomic.Bool
	p := start(t, Options{
		Unattended: true,
		PictureTap: func(picture *display.Picture, _ syncengine.Time) { slateSeen.Store(picture.Width > 256) },
		Source: playing(func(ctx context.Context, sink media.Sink) error {
			if !mended.Load() {
				return errors.New("the camera is off")
			}
			return sender.NewSource(testpattern.Open).Run(ctx, sink)
		}),
	})
	testkit.Eventually(t, "the slate", func() bool { return slateSeen.Load() && p.Report().Reason == "the camera is off" })
	progress := p.Progress()
	mended.Store(true)
	awaitPlay(t, p)
	if r := p.Report(); slateSeen.Load() || r.Reason != "" || p.Progress() == progress {
		t.Errorf("slate still up: %v; reason %q", slateSeen.Load(), r.Reason)
	}
	p.Identify(time.Minute)
	testkit.Eventually(t, "the identify flash", slateSeen.Load)
}

func TestSourcePatternAndVolumeChangeLive(t *testing.T) {
	t.Parallel()
	var peak atomic.Int64 // of the latest beep, in thousandths
	p := start(t, Options{
		Pattern: sender.NewSource(testpattern.Open),
		SoundTap: func(samples []float32, _ syncengine.Time) {
			for _, s := range samples {
				peak.Store(max(peak.Load(), int64(math.Round(1000*float64(s)))))
			}
		},
	})
	p.ShowPattern(true)
	awaitState(t, p, stats.Pattern)
	awaitPlay(t, p)
	p.ShowPattern(false)
	awaitState(t, p, stats.Waiting)

	p.Desk().Play(Source{Source: sender.NewSource(testpattern.Open)}, 0)
	awaitPlay(t, p)
	if at, ok := p.NextSecond(); !ok || at.Sub(monotime.Now()) > 1100*time.Millisecond {
		t.Errorf("the next second is in %v", at.Sub(monotime.Now()))
	}
	p.SetVolume(50)
	testkit.Eventually(t, "a beep at an eighth of its level", func() bool {
		peak.Store(0)
		time.Sleep(1100 * time.Millisecond)
		return peak.Load() == 250/8
	})
}

func TestProgressStopsWhileTheScreenIsStuck(t *testing.T) {
	t.Parallel()
	p := start(t, Options{Source: Source{Source: sender.NewSource(testpattern.Open)}, PictureTap: func(*display.Picture, syncengine.Time) { <-t.Context().Done() }})
	testkit.Eventually(t, "progress to stop", func() bool {
		before := p.Progress()
		time.Sleep(time.Second)
		return before > 0 && p.Progress() == before
	})
}

func TestASourceWithNoKeyframeEndsWithTheReason(t *testing.T) {
	t.Parallel()
	options := Options{Settings: config.Defaults(), Log: slog.New(slog.DiscardHandler)}
	options.Settings.Audio, options.Settings.Video = "none", "virtual"
	options.Source = playing(func(_ context.Context, sink media.Sink) error {
		sink.Describe(media.Description{Tracks: []*media.Track{{Kind: media.Video, Codec: media.H264, Encoding: "H264", ClockRate: 90000, PayloadType: 96}}})
		for n := range byte(20) {
			sink.RTP(0, []byte{0x80, 0xe0, 0, n, 0, 0, 12 * n, 0, 0, 0, 0, 1, 0x41, 0x9a, 0x20, 0x10}, monotime.Now())
		}
		return nil
	})
	p, err := New(options)
	testkit.Must(t, err)
	if err := p.Run(t.Context()); !errors.Is(err, session.ErrNoPicture) {
		t.Errorf("it ended with %v", err)
	}
}
