package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// Report fills in what a session knows of a report, and clears the rest. It allocates nothing.
func (s *Session) Report(now syncengine.Time, r *stats.Report) {
	s.enter(now)
	defer s.mu.Unlock()
	status, in, sound := s.engine.Status(s.now), s.Input, s.Sound
	*r = stats.Report{
		Audio: stats.Audio{
			Codec: string(sound.codec), SampleRate: sound.format.Rate, Channels: sound.format.Channels,
			SecondsPlayed: status.SoundPlayed.Seconds(), SecondsConcealed: status.SoundConcealed.Seconds() + sound.opus.filled.SecondsConcealed, SecondsSkipped: status.SoundSkipped.Seconds(),
			Underruns: status.Underruns, DecodeErrors: sound.decodeErrors, Opus: sound.opus.filled,
			BufferMS: Milliseconds(status.Audio.Buffered), SenderPPM: status.Audio.SenderPPM, WrongClock: status.Audio.WrongClock || s.engine.ByArrival(syncengine.Audio),
			Device:  stats.Device{State: string(status.Audio.Device), PPM: status.Audio.DevicePPM},
			Network: in.network(syncengine.Audio),
		},
		Video: s.video,
		Sync: stats.Sync{
			Master: s.config.Engine.Master.String(), Origin: string(status.Origin),
			LipSyncMS: Milliseconds(status.LipSync), LipSyncP95MS: Milliseconds(status.LipSyncP95),
			LatencyMS: Milliseconds(status.Latency), TargetLatencyMS: Milliseconds(status.Target),
			LatencyShort: status.Short, Reschedules: status.Reschedules, LeastLatencyMS: Milliseconds(status.Least),
			Latency: stats.LatencyParts{
				NetworkMS: Milliseconds(status.Parts.Network), JitterBufferMS: Milliseconds(status.Parts.JitterBuffer),
				DecodingMS: Milliseconds(status.Parts.Decoding), DeviceMS: Milliseconds(status.Parts.Device),
			},
		},
		SkippedTracks: in.skipped,
	}
	v, diagnosis := &r.Video, s.diagnose()
	r.Audio.Flow, v.Flow = diagnosis.Media[syncengine.Audio], diagnosis.Media[syncengine.Video]
	v.FramesRepeated, v.BufferMS = status.Repeats, Milliseconds(status.Video.Buffered)
	v.SenderPPM, v.WrongClock = status.Video.SenderPPM, status.Video.WrongClock || s.engine.ByArrival(syncengine.Video)
	v.Device, v.Network = stats.Device{State: string(status.Video.Device), PPM: status.Video.DevicePPM}, in.network(syncengine.Video)
	if t := in.carriers[syncengine.Video]; t != nil {
		v.LayerLevel = t.stream.LayerLevel()
	}
	if uplink := in.description.Uplink; uplink != nil {
		r.Sync.KernelDrops = uplink.Dropped()
	}
}

// Status returns the engine's own view.
func (s *Session) Status(now syncengine.Time) syncengine.Status {
	s.enter(now)
	defer s.mu.Unlock()
	return s.engine.Status(s.now)
}

func (in *Input) network(m syncengine.Medium) stats.Network {
	total := in.retired[m]
	for _, t := range in.tracks {
		if t != nil && t.medium == m {
			n := t.counts()
			if total.Add(&n); in.carriers[m] == t {
				total.JitterMS, total.RoundTripMS = n.JitterMS, n.RoundTripMS
			}
		}
	}
	return total
}

// Milliseconds gives a duration as a report does.
func Milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e3 }
