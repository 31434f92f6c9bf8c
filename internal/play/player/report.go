package player

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// Report returns a snapshot of the player.
func (p *Player) Report() stats.Report {
	r := stats.Report{Dropouts: []stats.Dropout{}}
	p.ReportInto(&r)
	return r
}

// ReportInto is Report with no allocation: it reuses r's memory.
func (p *Player) ReportInto(r *stats.Report) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := monotime.Now()
	status, live := p.engine.Status(now), p.sources.live
	*r = stats.Report{
		Source: live.name, UptimeSeconds: now.Sub(p.started).Seconds(),
		Audio: p.soundReport(&status), Video: p.videoReport(&status),
		Sync: stats.Sync{
			Master: p.checked.engine.Master.String(), Origin: string(status.Origin),
			LipSyncMS: milliseconds(status.LipSync), LipSyncP95MS: milliseconds(status.LipSyncP95),
			LatencyMS: milliseconds(status.Latency), TargetLatencyMS: milliseconds(status.Target),
			LatencyShort: status.Short, Reschedules: status.Reschedules,
		},
		Dropouts: p.dropouts.appendTo(r.Dropouts[:0], now),
	}
	r.State, r.Reason = p.state(now)
	r.Audio.Network, r.Video.Network = p.networkReport(syncengine.Audio), p.networkReport(syncengine.Video)
	if t := live.carriers[syncengine.Video]; t != nil {
		r.Video.LayerLevel = t.stream.LayerLevel()
	}
	if uplink := live.description.Uplink; uplink != nil {
		r.Sync.KernelDrops = uplink.Dropped()
	}
}

// state says what the player is doing, and what keeps its source from playing.
func (p *Player) state(now syncengine.Time) (stats.State, string) {
	live := p.sources.live
	state, reason := stats.Playing, ""
	switch {
	case live.source == nil:
		state, reason = stats.Waiting, "no source is set"
	case live.heard == 0:
		state, reason = stats.Waiting, "waiting for the sender"
	case now.Sub(live.heard) > signalLost:
		state, reason = stats.NoSignal, "the signal is lost"
	case p.video.fruitless > fruitlessPictures:
		reason = errNoPicture.Error()
	}
	if live.trouble != nil {
		reason = live.trouble.Error()
	}
	if f := p.sources.standIn; f != nil {
		state = f.state
	}
	return state, reason
}

func (p *Player) soundReport(status *syncengine.Status) stats.Audio {
	s := &p.sound
	r := stats.Audio{
		SampleRate: s.rate, Channels: s.channels,
		SecondsPlayed: status.SoundPlayed.Seconds(), SecondsConcealed: status.SoundConcealed.Seconds(), SecondsSkipped: status.SoundSkipped.Seconds(),
		Underruns: s.card.underruns + status.Underruns, DecodeErrors: s.decodeErrors,
		BufferMS: milliseconds(status.Audio.Buffered), SenderPPM: status.Audio.SenderPPM, WrongClock: status.Audio.WrongClock,
		Volume: s.volume, Muted: s.muted, OffsetMS: milliseconds(s.offset),
		Device: deviceReport(s.enabled, s.card.name, s.card.problem, &status.Audio),
	}
	if s.track != nil {
		r.Codec = string(s.track.Codec)
	}
	return r
}

func (p *Player) videoReport(status *syncengine.Status) stats.Video {
	v := &p.video
	r := v.counts
	r.FramesRepeated, r.BufferMS = status.Repeats, milliseconds(status.Video.Buffered)
	r.SenderPPM, r.WrongClock = status.Video.SenderPPM, status.Video.WrongClock
	r.Device = deviceReport(v.enabled, v.screen.name, v.screen.problem, &status.Video)
	return r
}

func deviceReport(enabled bool, name string, problem error, status *syncengine.MediumStatus) stats.Device {
	if !enabled {
		return stats.Device{State: "off"}
	}
	r := stats.Device{Name: name, State: string(status.Device), PPM: status.DevicePPM}
	if problem != nil {
		r.Problem = problem.Error()
	}
	return r
}

func (p *Player) networkReport(m syncengine.Medium) stats.Network {
	total, live := p.sources.retired[m], p.sources.live
	for _, t := range live.tracks {
		if t != nil && t.medium == m {
			if n := t.addCounts(&total); live.carriers[m] == t {
				total.JitterMS, total.RoundTripMS = n.JitterMS, n.RoundTripMS
			}
		}
	}
	return total
}

// addCounts adds the track's counts to total, and returns its own figures.
func (t *track) addCounts(total *stats.Network) stats.Network {
	n := t.stream.Stats()
	total.Packets += n.Packets
	total.Bytes += n.Bytes
	total.Lost += n.Lost
	total.Repaired += n.Repaired
	total.Requested += n.Requested
	total.Late += n.Late
	total.Duplicates += n.Duplicates
	total.Malformed += n.Malformed + t.unpack.Malformed()
	total.Foreign += n.Foreign
	total.Overflow += n.Overflow
	total.Restarts += n.Restarts
	return n
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e3 }
