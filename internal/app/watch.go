package app

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/playoutd/playoutd/internal/base/logs"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/player"
)

const (
	watchEvery = 500 * time.Millisecond
	// Dropouts are summed up in the log this often at most.
	dropoutsEvery = 10 * time.Second
)

// Watch logs what changes in a player and keeps the status line, until ctx ends.
// While nothing changes it allocates nothing.
func Watch(ctx context.Context, p *player.Player, log *slog.Logger, console *logs.Console) {
	defer console.SetStatus(nil)
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	var now, before stats.Report
	var line []byte
	dropoutsLogged := -dropoutsEvery.Seconds()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		p.ReportInto(&now)
		logChanges(log, &before, &now)
		if since := now.UptimeSeconds - dropoutsLogged; since >= dropoutsEvery.Seconds() && logDropouts(log, now.Dropouts, since) {
			dropoutsLogged = now.UptimeSeconds
		}
		if console.IsTerminal() {
			line = appendStatus(line[:0], &now)
			console.SetStatus(line)
		}
		now, before = before, now
	}
}

// logEnd gives the reason as the last word, if nothing was ever presented.
func logEnd(log *slog.Logger, r *stats.Report) {
	if r.Video.FramesShown == 0 && r.Audio.SecondsPlayed == 0 && r.Reason != "" {
		log.Warn("nothing was presented", "source", r.Source, "reason", r.Reason)
	}
}

// logDevice says once that a device has come or gone.
func logDevice(log *slog.Logger, found, lost string, before, now *stats.Device) {
	switch {
	case now.Problem != "" && before.Problem == "":
		log.Warn(lost, "reason", now.Problem)
	case now.Problem == "" && (before.Problem != "" || now.Name != before.Name):
		log.Info(found, "device", now.Name)
	}
	if now.Note != "" && now.Note != before.Note {
		log.Info(now.Note, "device", now.Name)
	}
}

func logChanges(log *slog.Logger, before, now *stats.Report) {
	logDevice(log, "sound device open", "no sound device; playing on without it", &before.Audio.Device, &now.Audio.Device)
	logDevice(log, "screen open", "no screen; playing on without it", &before.Video.Device, &now.Video.Device)
	switch {
	case now.State == before.State && now.Reason == before.Reason, now.Reason == stats.Starting:
	case now.Reason == "":
		log.Info(string(now.State), "source", now.Source)
	default:
		log.Warn(string(now.State), "source", now.Source, "reason", now.Reason)
	}
	for i, source := range now.Sources {
		if i > 0 && (i >= len(before.Sources) || source != before.Sources[i]) && source.State != stats.Cold {
			log.Info("the "+source.Role+" is "+string(source.State), "source", source.Name, "reason", source.Reason)
		}
	}
	if !slices.Equal(now.SkippedTracks, before.SkippedTracks) {
		for _, track := range now.SkippedTracks {
			log.Warn("skipping a track", "reason", track)
		}
	}
	if a, b := &now.Audio, &before.Audio; a.Codec != b.Codec || a.SampleRate != b.SampleRate || a.Channels != b.Channels {
		log.Info("sound", "codec", a.Codec, "rate", a.SampleRate, "channels", a.Channels)
	}
	if v, b := &now.Video, &before.Video; v.Decoder != b.Decoder || v.Width != b.Width || v.Height != b.Height {
		log.Info("picture", "decoder", v.Decoder, "width", v.Width, "height", v.Height)
	}
	if now.Sync.Origin != before.Sync.Origin && before.Sync.Origin != "" {
		log.Info("sync source", "origin", now.Sync.Origin)
	}
	const wrongClock = "the sender's clock is far from its declared rate; using the measured rate, or arrival times"
	if now.Audio.WrongClock && !before.Audio.WrongClock {
		log.Warn(wrongClock, "medium", "audio", "ppm", int(now.Audio.SenderPPM))
	}
	if now.Video.WrongClock && !before.Video.WrongClock {
		log.Warn(wrongClock, "medium", "video", "ppm", int(now.Video.SenderPPM))
	}
	if now.Sync.LatencyShort && !before.Sync.LatencyShort {
		log.Warn("the stream needs more latency than it may have; raise --latency", "least_ms", int(now.Sync.LeastLatencyMS+1),
			"network_ms", int(now.Sync.Latency.NetworkMS), "decoding_ms", int(now.Sync.Latency.DecodingMS), "device_ms", int(now.Sync.Latency.DeviceMS))
	}
}

func logDropouts(log *slog.Logger, dropouts []stats.Dropout, withinSeconds float64) (logged bool) {
	for _, d := range dropouts {
		if d.AgeSeconds < withinSeconds {
			log.Warn("dropout", "medium", d.Medium, "cause", d.Cause, "count", d.Count)
			logged = true
		}
	}
	return logged
}

func appendStatus(line []byte, r *stats.Report) []byte {
	figure := func(label string, value float64, decimals int, unit string) {
		line = append(strconv.AppendFloat(append(line, label...), value, 'f', decimals, 64), unit...)
	}
	line = append(line, r.State...)
	if r.State == stats.Waiting || r.State == stats.NoSignal {
		return line
	}
	figure("  latency ", r.Sync.LatencyMS, 0, " ms")
	if r.Video.FramesShown > 0 && r.Audio.SecondsPlayed > 0 {
		figure("  lip-sync ", r.Sync.LipSyncMS, 1, " ms")
	}
	figure("  lost ", float64(r.Audio.Network.Lost+r.Video.Network.Lost), 0, "")
	figure("  repaired ", float64(r.Audio.Network.Repaired+r.Video.Network.Repaired), 0, "")
	if r.Video.FramesShown > 0 {
		figure("  frames ", float64(r.Video.FramesShown), 0, "")
	}
	if r.Audio.SecondsPlayed > 0 {
		figure("  drift ", r.Audio.SenderPPM-r.Audio.Device.PPM, 0, " ppm")
	}
	return line
}
