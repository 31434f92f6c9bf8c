package httpapi

import (
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/playoutd/playoutd/internal/media/stats"
)

func newMetrics(latest func() *Status) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(latest), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: 2})
}

// collector turns the latest status into metrics. Only the reason holds outside text.
type collector func() *Status

// Describe names nothing, since some metrics come and go with the board and the group.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, emit := c(), emitter(out)
	for _, state := range []stats.State{stats.Waiting, stats.Playing, stats.NoSignal, stats.Fallback, stats.Pattern, stats.Paused, stats.Off} {
		emit.labelled("state", "1 for the state that the player is in.", truth(s.State == state), "state", string(state))
	}
	emit.plain("healthy", "1 if every expected medium is being presented.", truth(s.Healthy))
	emit.plain("uptime_seconds", "Time since the player started.", s.UptimeSeconds)
	emit.plain("latency_seconds", "Time from the earliest arrivals to presentation.", s.Sync.LatencyMS/1e3)
	emit.plain("lipsync_p95_seconds", "Size of the lip-sync error at p95, over the latest pictures.", s.Sync.LipSyncP95MS/1e3)
	emit.plain("kernel_drops_total", "Datagrams that overflowed a socket.", float64(s.Sync.KernelDrops))

	emit.plain("audio_played_seconds_total", "The stream's own sound that was played.", s.Audio.SecondsPlayed)
	emit.plain("audio_concealed_seconds_total", "Gaps in the sound that were filled.", s.Audio.SecondsConcealed)
	emit.plain("audio_underruns_total", "Times that the card or its ring ran dry.", float64(s.Audio.Underruns))
	for fate, count := range map[string]uint64{"shown": s.Video.FramesShown, "skipped": s.Video.FramesSkipped, "damaged": s.Video.FramesDamaged} {
		emit.labelled("video_frames_total", "Pictures, by what became of them.", float64(count), "fate", fate)
	}
	emit.plain("video_frames_damaged_shown_total", "Pictures among those shown that loss had damaged.", float64(s.Video.FramesDamagedShown))
	emit.flow("audio", &s.Audio.Flow)
	emit.flow("video", &s.Video.Flow)
	emit.sources(s.Sources)
	if s.Reason != "" {
		emit.labelled("reason_info", "Why something is not presented, as in the log.", 1, "reason", strings.ToValidUTF8(s.Reason, "?"))
	}
	emit.medium("audio", s.Audio.BufferMS, s.Audio.SenderPPM, &s.Audio.Device, &s.Audio.Network)
	emit.medium("video", s.Video.BufferMS, s.Video.SenderPPM, &s.Video.Device, &s.Video.Network)
	if s.Video.LayerLevel > 0 {
		emit.plain("layer_level", "The level that a layered sender is sending, from 1 to 15.", float64(s.Video.LayerLevel))
	}

	if s.Board.Celsius != 0 {
		emit.plain("temperature_celsius", "The hottest thermal zone.", s.Board.Celsius)
	}
	emit.plain("under_voltage", "1 if the supply has been too weak.", truth(s.Board.UnderVoltage))
	emit.plain("throttled", "1 if the processor has been slowed down.", truth(s.Board.Throttled))
	if s.Group != nil {
		emit.plain("group_members", "Members of the group, this player included.", float64(len(s.Group.Members)))
		emit.plain("group_offset_seconds", "The largest offset of a member that plays the same stream.", widestOffsetMS(s.Group)/1e3)
	}
}

func widestOffsetMS(group *stats.Group) (widest float64) {
	for _, member := range group.Members {
		if member.SameStream {
			widest = max(widest, math.Abs(member.OffsetMS))
		}
	}
	return widest
}

type emitter chan<- prometheus.Metric

func (e emitter) medium(name string, bufferMS, senderPPM float64, device *stats.Device, network *stats.Network) {
	emit := func(metric, help string, value float64) { e.labelled(metric, help, value, "medium", name) }
	emit("buffer_seconds", "How far ahead the medium is stored.", bufferMS/1e3)
	emit("sender_clock_ppm", "The sender's clock against the board's.", senderPPM)
	emit("device_clock_ppm", "The output's clock against the board's.", device.PPM)
	emit("device_absent", "1 if the output is wanted and missing.", truth(device.State == "absent"))
	emit("packets_total", "RTP packets received.", float64(network.Packets))
	emit("received_bytes_total", "RTP bytes received.", float64(network.Bytes))
	emit("packets_lost_total", "Packets that were given up.", float64(network.Lost))
	emit("packets_repaired_total", "Packets that were resent in time.", float64(network.Repaired))
	emit("packets_recovered_total", "Packets that FEC rebuilt.", float64(network.Redundancy.FEC.Recovered))
	emit("paths_up", "How many of a duplicated stream's two paths carry it.", truth(network.Redundancy.Paths[0].Up)+truth(network.Redundancy.Paths[1].Up))
	emit("packets_malformed_total", "Packets that could not be read.", float64(network.Malformed))
	emit("jitter_seconds", "Interarrival jitter, as in RFC 3550.", network.JitterMS/1e3)
	emit("round_trip_seconds", "Round trip to the sender; 0 if unknown.", network.RoundTripMS/1e3)
}

func (e emitter) flow(medium string, flow *stats.Flow) {
	e.labelled("medium_expected", "1 if the source on air has the medium, and it is not turned off.", truth(flow.Expected), "medium", medium)
	for _, stage := range stats.Stages {
		labels := prometheus.Labels{"medium": medium, "stage": string(stage)}
		e.emit("medium_stopped", "1 for the first stage that an expected medium does not get through.", truth(flow.StoppedAt == stage), labels)
	}
}

func (e emitter) sources(sources []stats.Source) {
	for i, source := range sources {
		for _, state := range []stats.SourceState{stats.OnAir, stats.Warm, stats.Cold, stats.Connecting, stats.Down} {
			labels := prometheus.Labels{"index": strconv.Itoa(i), "role": source.Role, "state": string(state)}
			e.emit("source_state", "1 for the state of each source, counted from 0 in order of preference.", truth(source.State == state), labels)
		}
	}
}

func (e emitter) plain(name, help string, value float64) { e.emit(name, help, value, nil) }

func (e emitter) labelled(name, help string, value float64, label, labelValue string) {
	e.emit(name, help, value, prometheus.Labels{label: labelValue})
}

func (e emitter) emit(name, help string, value float64, labels prometheus.Labels) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	e <- prometheus.MustNewConstMetric(prometheus.NewDesc("playoutd_"+name, help, nil, labels), kind, value)
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
