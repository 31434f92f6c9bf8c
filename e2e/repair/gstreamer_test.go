package repair_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

const gstPictures = "videotestsrc is-live=true pattern=snow ! video/x-raw,format=I420,width=160,height=96,framerate=25/1 ! " +
	"x264enc tune=zerolatency speed-preset=ultrafast bitrate=800 key-int-max=25"

func launch(t testing.TB, pipeline string, args ...any) {
	testkit.Start(t, "gst-launch-1.0", strings.Fields(fmt.Sprintf(pipeline, args...))...)
}

// awaitPictures waits until so many more have been shown.
func (h *hop) awaitPictures(count int64) {
	const pictureBytes = 160 * 96 * 3 / 2
	testkit.AwaitFile(h.t, h.path("out.y4m"), 0)
	info, err := os.Stat(h.path("out.y4m"))
	testkit.Must(h.t, err)
	testkit.AwaitFile(h.t, h.path("out.y4m"), info.Size()+count*pictureBytes)
}

func TestGStreamerRTXSender(t *testing.T) {
	t.Parallel()
	h := newHop(t, 20*ms, 3)
	h.play(testkit.Playoutd(t), h.describe(fmt.Sprintf(`v=0
c=IN IP4 127.0.0.1
m=video %d RTP/AVPF 96 97
a=rtpmap:96 H264/90000
a=rtcp-fb:96 nack
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96
`, h.entry)), "--latency", "1s")
	// Feedback goes back to where the RTCP came from, so that leaves from the port it is heard on.
	launch(t, `rtpsession name=session rtp-profile=avpf `+gstPictures+` ! rtph264pay config-interval=-1 !
		rtprtxsend payload-type-map=map,96=(uint)97 max-size-packets=1000 ! session.send_rtp_sink
		session.send_rtp_src ! udpsink host=127.0.0.1 port=%[1]d
		session.send_rtcp_src ! udpsink host=127.0.0.1 port=%[2]d bind-port=%[3]d sync=false async=false
		udpsrc address=127.0.0.1 port=%[3]d caps=application/x-rtcp ! session.recv_rtcp_sink`, h.entry, h.entry+1, h.spare())
	h.awaitPictures(1)
	h.loseForAWhile(30)
	h.awaitPictures(40) // longer than the latency
	wantRepaired(t, h.stop().Video.Network)
}

func TestGStreamerRISTSink(t *testing.T) {
	t.Parallel()
	h := newHop(t, 20*ms, 4)
	h.play(testkit.Playoutd(t), fmt.Sprint("rist://@127.0.0.1:", h.exit), "--latency", "1s")
	launch(t, `mpegtsmux name=mux alignment=7 ! rtpmp2tpay ! ristsink address=127.0.0.1 port=%d sender-buffer=5000 `+gstPictures+` ! mux.
		audiotestsrc is-live=true freq=%d ! audio/x-raw,rate=48000 ! avenc_mp2 ! mpegaudioparse ! mux.`, h.entry, toneHz)
	h.awaitPictures(1)
	h.loseForAWhile(30)
	h.awaitPictures(40) // longer than the latency
	wantRepaired(t, h.stop().Video.Network)
	wantTone(t, h)
}
