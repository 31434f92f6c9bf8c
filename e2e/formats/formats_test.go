package formats_test

import (
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

const (
	x264        = "-c:v libx264 -preset veryfast -x264-params scenecut=0:b-adapt=0:bframes=3:rc-lookahead=0:slices=2"
	x265        = "-c:v libx265 -preset ultrafast -x265-params log-level=error:pools=none:frame-threads=1:rc-lookahead=4:bframes=2"
	mpeg2       = "-c:v mpeg2video -q:v 8 -bf 2 -sc_threshold 1000000"
	gstH264     = "x264enc threads=1 speed-preset=veryfast bframes=2 b-adapt=false rc-lookahead=0 key-int-max=15"
	ffmpegSmall = "-q:v 8 -sc_threshold 1000000"
)

func TestFromFFmpeg(t *testing.T) {
	for name, c := range map[string]struct{ video, audio string }{
		"H.264 with B frames and AAC": {x264, "-c:a aac -ac 2"},
		"H.265 and AAC in LATM":       {x265, "-c:a aac -ar 44100 -rtpflags latm"},
		"MPEG-2 and MP2":              {mpeg2, "-c:a mp2 -b:a 256k -ac 2"},
		"MPEG-1 and MP3":              {"-c:v mpeg1video " + ffmpegSmall, "-c:a libmp3lame -ar 22050"},
		"MPEG-4 and G.722":            {"-c:v mpeg4 -bf 1 -flags +global_header " + ffmpegSmall, "-c:a g722 -ar 16000"},
		"H.263 by RFC 2190 and PCMU":  {"-c:v h263 -rtpflags rfc2190 -ps 300 " + ffmpegSmall, "-c:a pcm_mulaw -ar 8000"},
		"H.263 by RFC 4629 and PCMA":  {"-c:v h263p " + ffmpegSmall, "-c:a pcm_alaw -ar 8000"},
		"H.261 and L24":               {"-c:v h261 -f_strict experimental " + ffmpegSmall, "-c:a pcm_s24be"},
		"JPEG and L16":                {"-c:v mjpeg -pix_fmt yuvj420p -huffman default -q:v 8", "-c:a pcm_s16be -ar 44100 -ac 2"},
		"MPEG-4 and G.726":            {"-c:v mpeg4 " + ffmpegSmall, "-c:a g726le -ar 8000 -b:a 24k"},
		"MPEG-4 and G.726 as in AAL2": {"-c:v mpeg4 " + ffmpegSmall, "-c:a g726 -ar 8000 -b:a 32k"},
		"VP8 and Opus":                {"-c:v libvpx -deadline realtime -lag-in-frames 0", "-c:a libopus"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRun(t)
			r.playFFmpeg(ffmpegClip, c.video, c.audio)
			r.check()
		})
	}
}

func TestFromGStreamer(t *testing.T) {
	const stereo = " ! audio/x-raw,rate=48000,channels=2 ! "
	for name, c := range map[string]struct{ video, audio gstTrack }{
		"H.264 with B frames and AAC": {
			gstTrack{gstH264 + " ! rtph264pay config-interval=-1", 96, "H264/90000", "packetization-mode=1"},
			gstTrack{gstTone + stereo + "voaacenc ! rtpmp4gpay", 97, "MPEG4-GENERIC/48000/2", "mode=AAC-hbr;config=1190;sizelength=13;indexlength=3;indexdeltalength=3"},
		},
		"MPEG-2 and AC-3": {
			gstTrack{"mpeg2enc format=3 min-gop-size=12 max-gop-size=12 ! mpegvideoparse ! rtpmpvpay", 32, "", ""},
			gstTrack{gstTone + " ! audio/x-raw,rate=48000,channels=6 ! avenc_ac3 ! ac3parse ! rtpac3pay", 97, "AC3/48000/6", ""},
		},
		"H.265 and L8": {
			gstTrack{"x265enc speed-preset=ultrafast tune=zerolatency key-int-max=15 ! rtph265pay config-interval=-1", 96, "H265/90000", ""},
			gstTrack{gstTone + " ! audio/x-raw,rate=16000,channels=1 ! rtpL8pay", 97, "L8/16000", ""},
		},
		"H.261 and AMR": {
			gstTrack{"avenc_h261 ! rtph261pay", 31, "", ""},
			gstTrack{gstTone + " ! amrnbenc ! rtpamrpay", 97, "AMR/8000", "octet-align=1"},
		},
		"JPEG and AMR-WB": {
			gstTrack{"jpegenc ! rtpjpegpay", 26, "", ""},
			gstTrack{gstTone + " ! voamrwbenc band-mode=8 ! rtpamrpay", 97, "AMR-WB/16000", "octet-align=1"},
		},
		"H.263 and AAC in LATM": {
			gstTrack{"avenc_h263 ! rtph263ppay", 96, "H263-1998/90000", ""},
			gstTrack{gstTone + stereo + "voaacenc ! rtpmp4apay", 97, "MP4A-LATM/48000", "cpresent=0;config=40002320"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRun(t)
			r.playGStreamer(c.video, c.audio, "")
			r.check()
		})
	}
}

func TestTransportStreamWithNoSDP(t *testing.T) {
	for name, c := range map[string]struct{ source, flags, output string }{
		"H.264 and AAC over RTP":  {"rtp://127.0.0.1:{video}", "", x264 + " -c:a aac -f rtp_mpegts"},
		"H.265 and LOAS over UDP": {"udp://127.0.0.1:{video}", "", x265 + " -c:a aac -mpegts_flags latm -f mpegts"},
		// The timestamps wrap a second after they start, and the first sound track is silent.
		"MPEG-2 and a choice of E-AC-3, through the wrap": {"udp://127.0.0.1:{video}", "--audio-track deu", mpeg2 +
			" -map 0:v -map 1:a -map 1:a -c:a:0 mp2 -filter:a:0 volume=0 -c:a:1 eac3 -metadata:s:a:1 language=deu" +
			" -output_ts_offset 95441.3 -f mpegts"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRun(t)
			r.play(c.source, c.flags)
			testkit.Start(t, "ffmpeg", r.ffmpeg(ffmpegClip+" "+ffmpegTone+" -t 90 -threads 1 -g 15 "+c.output+" "+c.source)...)
			r.check()
		})
	}
}
