package formats_test

import (
	"bytes"
	"os"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// Each field is a picture of half the height, whose pixels must be shown twice as tall.
func TestH265FieldsWithSMPTE302MSound(t *testing.T) {
	const source = "udp://127.0.0.1:{video}"
	r := newRun(t)
	r.play(source, "")
	testkit.Start(t, "ffmpeg", r.ffmpeg(ffmpegClip+" "+ffmpegTone+" -t 90 -threads 1 -g 30 -vf setfield=tff,separatefields,setsar=1 -r 50 "+
		x265+":interlace=tff -c:a s302m -ac 2 -strict experimental -f mpegts "+source)...)
	r.await(3)
	r.stop()
	r.checkSketches()
	r.checkTone(0, toneHz)
	file, err := os.ReadFile(r.path("out.y4m"))
	testkit.Must(t, err)
	if header, _, _ := bytes.Cut(file, []byte("\n")); !bytes.Contains(header, []byte(" W176 H72 ")) || !bytes.Contains(header, []byte(" A1:2")) {
		t.Errorf("the pictures are %s", header)
	}
}
