package formats_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestChoiceAmongSixteenChannelsInShortPackets(t *testing.T) {
	const channels, rate, perPacket = 16, 48000, 6 // 125 µs
	hz := func(channel int) float64 { return float64(300 + 100*channel) }
	r := newRun(t)
	var samples []byte
	for n := range rate / 10 {
		for channel := 1; channel <= channels; channel++ {
			v := int(1 << 22 * math.Sin(2*math.Pi*hz(channel)*float64(n)/rate))
			samples = append(samples, byte(v>>16), byte(v>>8), byte(v))
		}
	}
	r.write("tones.raw", samples)
	r.playGStreamer(
		gstTrack{"vp8enc deadline=1 keyframe-max-dist=15 ! rtpvp8pay picture-id-mode=15-bit", 96, "VP8/90000", ""},
		gstTrack{fmt.Sprintf("multifilesrc location={dir}/tones.raw loop=true ! rawaudioparse pcm-format=s24be sample-rate=%d num-channels=%d"+
			" ! rtpL24pay min-ptime=125000 max-ptime=125000", rate, channels), 97, "L24/48000/16", ""},
		"--channels 16,3")
	r.await(5)
	got := r.stop().Audio
	r.checkSketches()
	r.checkTone(0, hz(16))
	r.checkTone(1, hz(3))
	if size := got.Network.Bytes / got.Network.Packets; got.Channels != channels || size > 12+3*channels*perPacket {
		t.Errorf("%d channels in packets of %d bytes", got.Channels, size)
	}
}

// The fields are black and white, and swap at each frame: woven, they make a comb.
func TestInterlacedVideoIsDeinterlaced(t *testing.T) {
	r := newRun(t)
	raw := clip()
	for n := range 10 {
		for y := height / 2; y < height; y++ {
			copy(raw[n*len(raw)/10+y*width:], bytes.Repeat([]byte{byte(40 + 160*((n+y)%2))}, width))
		}
	}
	r.write("clip.yuv", raw)
	r.playFFmpeg(ffmpegClip, "-vf setfield=tff -flags +ildct+ilme "+x264, "-c:a pcm_s16be")
	r.await(5)
	r.stop()
	r.checkTone(0, toneHz)
	for n, frame := range r.frames()[2:] { // a deinterlacer may need a frame to compare with
		column := frame.Planes[0][height*3/4*frame.Strides[0]+width/4:]
		if step := int(column[0]) - int(column[frame.Strides[0]]); max(step, -step) > 40 {
			t.Fatalf("neighbouring lines of frame %d differ by %d", n, step)
		}
	}
}

func TestPictureSizeChangesWhileSoundGoesOn(t *testing.T) {
	r := newRun(t)
	var both []byte
	for _, source := range []string{"color=red:size=176x144", "color=blue:size=352x288"} {
		testkit.Run(t, "ffmpeg", r.ffmpeg("-y -f lavfi -i "+source+" -frames:v 15 -c:v libx264 -preset ultrafast {dir}/part.h264")...)
		part, err := os.ReadFile(r.path("part.h264"))
		testkit.Must(t, err)
		both = append(both, part...)
	}
	r.write("sizes.h264", bytes.Repeat(both, 75))
	// FFmpeg 7 would hold the sound back for pictures that have no times.
	testkit.Run(t, "ffmpeg", r.ffmpeg("-i {dir}/sizes.h264 -c copy -bsf setts=ts=N/25/TB {dir}/sizes.ts")...)
	r.playFFmpeg("-re -i {dir}/sizes.ts", "-c:v copy", "-c:a libopus")
	r.await(3)
	got := r.stop()
	r.checkTone(0, toneHz)
	for _, frame := range r.frames() {
		if topLeft(frame).Near(testkit.Red) {
			testkit.Resembles(t, frame, "RR/RR")
		} else {
			testkit.Resembles(t, frame, "BB/BB")
		}
	}
	if got.Audio.Network.Restarts > 0 {
		t.Errorf("the sound restarted: %+v", got.Audio)
	}
}
