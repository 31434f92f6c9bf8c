package main

import "strings"

// Most scenarios run beside the newest peers, so that a whole run takes under an hour.
var (
	usualPlayers = []string{"playoutd", "gstreamer-13", "mpv-13"}
	allPlayers   = []string{"playoutd", "gstreamer", "gstreamer-tuned", "gstreamer-quick", "gstreamer-13", "mpv", "mpv-13", "ffplay"}
)

// commands returns each player's command line, given playoutd's path.
func commands(playoutd string) map[string]string {
	play := playoutd + " play {sdp} --video "
	const (
		mpv      = "mpv {sdp} --demuxer-lavf-o=protocol_whitelist=[file,udp,rtp] --ao=alsa --vo=x11 --profile=sw-fast --no-config --no-osc --really-quiet"
		tight    = "alignment-threshold=1000000 discont-wait=0 drift-tolerance=1000"
		debian13 = "scripts/in-debian-13 "
	)
	return map[string]string{
		"playoutd-daemon":   playoutd + " run --config {folder}/playoutd.toml",
		"playoutd-low":      play + "x11 --latency low",
		"playoutd-400":      play + "x11 --latency 400ms",
		"playoutd-backup":   play + "x11 --fallback {backup}",
		"playoutd":          play + "x11",
		"playoutd-group":    play + "x11 --group bench --group-listen 127.0.0.1:2990{n} --group-peer 127.0.0.1:29900",
		"playoutd-yuv":      play + "virtual",
		"playoutd-yuv-mute": play + "virtual --audio none",
		"gstreamer":         gstreamer("latency=200", "", ""),
		"gstreamer-13":      debian13 + gstreamer("latency=200", "", ""),
		"gstreamer-tuned":   gstreamer("latency=200", tight, ""),
		"gstreamer-clocked": gstreamer("latency=200 ntp-sync=true ntp-time-source=ntp buffer-mode=synced", tight, ""),
		"gstreamer-quick":   gstreamer("latency=20", "latency-time=5000 buffer-time=30000", ""),
		"gstreamer-lowest":  gstreamer("latency=5", "processing-deadline=0 latency-time=2500 buffer-time=10000", "processing-deadline=0"),
		"mpv":               mpv,
		"mpv-13":            debian13 + mpv,
		"ffplay":            "SDL_FRAMEBUFFER_ACCELERATION=0 SDL_RENDER_DRIVER=software ffplay -loglevel error -protocol_whitelist file,udp,rtp -i {sdp}",
		"ffmpeg-null":       "ffmpeg -nostdin -loglevel error -re -stream_loop -1 -i {clip} -f null -",
	}
}

// gstreamer is a receiver with retransmission and reports both ways.
func gstreamer(jitterBuffer, soundSink, pictureSink string) string {
	words := []string{"gst-launch-1.0 --quiet rtpbin name=session rtp-profile=avpf do-lost=true do-retransmission=true", jitterBuffer}
	for _, track := range []struct{ number, port, reportPort, source, chain string }{
		{
			"0", "{port0}", "{port1}", "caps=application/x-rtp,media=audio,payload=97,clock-rate=48000,encoding-name=L16,channels=2",
			"rtpL16depay ! audioconvert ! queue ! alsasink " + soundSink,
		}, {
			"1", "{port2}", "{port3}", "caps=application/x-rtp,media=video,payload=96,clock-rate=90000,encoding-name=H264 buffer-size=2000000",
			"rtph264depay ! h264parse ! avdec_h264 ! videoconvert ! queue ! ximagesink " + pictureSink,
		},
	} {
		const listen = "udpsrc address=127.0.0.1 port="
		words = append(words,
			listen+track.port, track.source, "! session.recv_rtp_sink_"+track.number,
			listen+track.reportPort, "! session.recv_rtcp_sink_"+track.number,
			"session.send_rtcp_src_"+track.number, "! udpsink async=false sync=false host=127.0.0.1 port={feedback}",
			"session. !", track.chain)
	}
	return strings.Join(words, " ")
}
