package main

import (
	"time"

	"github.com/playoutd/playoutd/bench/internal/meter"
)

const ms = time.Millisecond

// scenario is a set of conditions, and what playoutd must achieve in them.
type scenario struct {
	name    string
	change  func(*meter.Scenario) // from a clean network, 640×360, counted from 10 to 40 s
	targets meter.Figures         // the largest size of each figure; for the tone, the least
	shares  meter.Figures         // the most that a figure may be of the lowest among the other players
	shown   []string              // figures that are listed beyond the usual ones
	players []string              // if not the usual ones
	long    bool                  // it runs only when named
}

// whole adds the targets of undamaged sound and picture.
func whole(targets meter.Figures) meter.Figures {
	for name, most := range (meter.Figures{"clicks": 0, "silent_ms": 0, "frames_missed": 2}) {
		if _, set := targets[name]; !set {
			targets[name] = most
		}
	}
	return targets
}

func fullHD(s *meter.Scenario) { s.Clip.Width, s.Clip.Height, s.Counted.Until = 1920, 1080, 30 }

var scenarios = []scenario{
	{
		name: "clean", change: func(*meter.Scenario) {}, shown: []string{"first_sound_s", "packets_per_s"}, players: allPlayers,
		targets: whole(meter.Figures{"lipsync_median_ms": 1, "lipsync_p95_ms": 2, "latency_ms": 100, "first_sound_s": 0.5, "first_picture_s": 0.5}),
	}, {
		name: "drift", shown: []string{"latency_creep_ms"},
		change: func(s *meter.Scenario) {
			s.Counted.Until, s.SenderPPM, s.Boards[0].CardPPM, s.Jitter = 120, 150, -150, 5*ms
		},
		targets: whole(meter.Figures{"lipsync_median_ms": 1, "lipsync_p95_ms": 2, "frames_missed": 4, "latency_creep_ms": 2, meter.ToneSNR: 85}),
	}, {
		name:    "coarse-card",
		change:  func(s *meter.Scenario) { s.Counted.From, s.Boards[0].CardPPM, s.CardStep = 15, 60, 480 },
		targets: whole(meter.Figures{"lipsync_median_ms": 6, "lipsync_p95_ms": 8, meter.ToneSNR: 80}),
	}, {
		name:    "late-video",
		change:  func(s *meter.Scenario) { s.VideoLag, s.Clip.BFrames = 0.12, 2 },
		targets: whole(meter.Figures{"lipsync_median_ms": 1, "lipsync_p95_ms": 2}),
	}, {
		name: "no-rtcp",
		change: func(s *meter.Scenario) {
			s.NoReports, s.NearWrap, s.Jitter, s.Reorder, s.SenderPPM = true, true, 20*ms, true, 100
		},
		targets: whole(meter.Figures{"lipsync_median_ms": 8, "lipsync_p95_ms": 10}),
	}, {
		name: "lossy", shown: []string{"resent_per_lost"}, players: []string{"playoutd", "gstreamer", "gstreamer-quick", "gstreamer-13", "mpv-13"},
		change:  func(s *meter.Scenario) { s.Loss, s.Burst, s.Jitter, s.RoundTrip = 0.05, 2, 20*ms, 0.03 },
		targets: whole(meter.Figures{"lipsync_p95_ms": 2, "frames_missed": 5, "latency_ms": 300, "resent_per_lost": 1.4}),
	}, {
		name:    "restart",
		change:  func(s *meter.Scenario) { s.RestartEvery, s.RestartUntil, s.Counted.From = 15, 16, 19 },
		targets: whole(meter.Figures{"lipsync_p95_ms": 3, "latency_ms": 150}),
	}, {
		name:    "outage",
		change:  func(s *meter.Scenario) { s.Outage, s.Counted.From = meter.Span{From: 12, Until: 17}, 19 },
		targets: whole(meter.Figures{"lipsync_p95_ms": 3, "latency_ms": 150}),
	}, {
		name:    "unplug",
		change:  func(s *meter.Scenario) { s.Unplug, s.Counted.From = meter.Span{From: 12, Until: 16}, 20 },
		targets: whole(meter.Figures{"lipsync_p95_ms": 3, "cpu_percent": 20}),
	}, {
		name: "group", shown: []string{"sound_apart_p99_ms", "pictures_apart_p95_ms"}, players: []string{"playoutd-group", "gstreamer-tuned", "gstreamer-clocked"},
		change: func(s *meter.Scenario) {
			s.Counted, s.SenderPPM, s.Jitter, s.WallClock = meter.Span{From: 20, Until: 60}, 50, 5*ms, true
			s.Boards = []meter.Board{{CardPPM: 80}, {CardPPM: -80, Delay: 30 * ms}}
		},
		targets: meter.Figures{"sound_apart_p99_ms": 0.1, "pictures_apart_p95_ms": 3, "lipsync_p95_ms": 3, "clicks": 0, "silent_ms": 0},
	}, {
		name: "cost", change: fullHD, targets: meter.Figures{"frames_missed": 2, "clicks": 0},
		players: []string{"playoutd-daemon", "gstreamer", "gstreamer-quick", "gstreamer-13", "mpv", "mpv-13", "ffplay"},
		shares:  meter.Figures{"cpu_percent": 0.7, "memory_mb": 0.55},
	}, {
		name: "low-latency", players: []string{"playoutd-low", "gstreamer-lowest"},
		change: func(s *meter.Scenario) {
			s.Counted.Until, s.PacketFrames, s.Jitter, s.SenderPPM, s.Boards[0].CardPPM = 30, 48, ms, -40, 60
		},
		targets: meter.Figures{"latency_ms": 20, "lipsync_p95_ms": 2, "clicks": 1, "frames_missed": 3},
	}, {
		name: "freeze", players: []string{"playoutd-400", "gstreamer"},
		change:  func(s *meter.Scenario) { s.Counted.Until, s.FreezeEvery, s.FreezeFor = 30, 7, 0.12 },
		targets: meter.Figures{"lipsync_p95_ms": 2, "clicks": 0, "silent_ms": 0, "latency_ms": 405},
	}, {
		name: "twin", players: []string{"playoutd"},
		change: func(s *meter.Scenario) {
			s.Counted.Until, s.Second, s.SecondDelay, s.Outage = 35, meter.Twin, 20*ms, meter.Span{From: 15, Until: 20}
		},
		targets: whole(meter.Figures{"lipsync_p95_ms": 2, "latency_ms": 120}),
	}, {
		name: "backup", players: []string{"playoutd-backup"},
		change:  func(s *meter.Scenario) { s.Second, s.Outage = meter.Backup, meter.Span{From: 15.4, Until: 23.4} },
		targets: meter.Figures{"lipsync_p95_ms": 2, "clicks": 2, "silent_ms": 150, "frames_missed": 10},
	}, {
		name: "bad-wifi", shown: []string{"resent_per_lost"},
		change: func(s *meter.Scenario) {
			s.Counted, s.Clip.BFrames, s.Boards[0].CardPPM = meter.Span{From: 15, Until: 50}, 3, 90
			s.Loss, s.Burst, s.Jitter, s.RoundTrip = 0.08, 5, 60*ms, 0.055
		},
		targets: meter.Figures{"lipsync_p95_ms": 2, "clicks": 0, "silent_ms": 10, "frames_missed": 10, "latency_ms": 500},
	}, {
		name: "decode", change: fullHD, players: []string{"playoutd-yuv", "playoutd-yuv-mute", "ffmpeg-null"},
		shares: meter.Figures{"cpu_percent": 1.15},
	}, {
		name: "heavy", shown: []string{"packets_per_s"}, players: []string{"playoutd"},
		change: func(s *meter.Scenario) { s.Clip.Heavy = true }, targets: whole(meter.Figures{}),
	}, {
		name: "soak", shown: []string{"memory_growth_mb", "descriptor_growth", "latency_creep_ms"}, players: []string{"playoutd"}, long: true,
		change: func(s *meter.Scenario) {
			s.Counted, s.RestartEvery, s.RestartUntil = meter.Span{From: 130, Until: 3600}, 120, 3600
			s.Loss, s.Burst, s.Jitter, s.RoundTrip, s.SenderPPM, s.Boards[0].CardPPM = 0.02, 2, 5*ms, 0.03, 100, -100
		},
		targets: meter.Figures{"memory_growth_mb": 3, "descriptor_growth": 0, "latency_creep_ms": 30},
	},
}

func (s *scenario) conditions(seed uint64) meter.Scenario {
	c := meter.Scenario{Counted: meter.Span{From: 10, Until: 40}, Clip: meter.Clip{Width: 640, Height: 360}, Boards: []meter.Board{{}}, Seed: seed}
	s.change(&c)
	return c
}
