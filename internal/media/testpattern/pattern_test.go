package testpattern

import (
	"bytes"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/programme"
)

func TestPicturesDecodeAsDrawnAndFlashWithTheBeep(t *testing.T) {
	p, err := Open()
	testkit.Must(t, err)
	decoder, err := ffmpeg.NewVideoDecoder(p.Tracks()[pictureTrack], ffmpeg.VideoOptions{Slots: 1})
	testkit.Must(t, err)
	defer decoder.Close()

	for unit := (programme.Unit{}); unit.PTS < 3*time.Second; {
		testkit.Must(t, p.Next(0, 0, &unit))
		onTime := unit.PTS%time.Second < time.Second*flashFrames/frameRate
		if unit.Track == soundTrack {
			if beeps := bytes.Count(unit.Data, []byte{0}) < len(unit.Data); beeps != onTime {
				t.Fatalf("at %v, beeping is %v", unit.PTS, beeps)
			}
			continue
		}
		testkit.Must(t, decoder.Send(unit.Data, 0))
		frame, ok := decoder.Receive()
		if !ok || frame.Corrupt {
			t.Fatalf("no good picture at %v", unit.PTS)
		}
		picture, drawn := &frame.Picture, p.(*flashAndBeep).luma[:]
		for row := range height {
			if !bytes.Equal(picture.Planes[0][row*picture.Strides[0]:][:width], drawn[row*width:][:width]) {
				t.Fatalf("at %v, row %d is not as drawn", unit.PTS, row)
			}
		}
		if flashes := picture.Planes[0][0] == white; flashes != onTime {
			t.Fatalf("at %v, flashing is %v", unit.PTS, flashes)
		}
		frame.Release()
	}
}
