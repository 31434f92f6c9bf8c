package ffmpeg

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// counting is red on the left, and on the right a grey that tells each picture's number.
func counting(size string, frames int) string {
	return fmt.Sprintf("color=red:s=%s:r=25:d=%v,format=yuv420p,geq=lum='if(lt(X,W/2),p(X,Y),30+10*N)':cb='if(lt(X,W/2),p(X,Y),128)':cr='if(lt(X,W/2),p(X,Y),128)'", size, float64(frames)/25)
}

func numberOf(p *display.Picture) int64 {
	return int64(float64(testkit.ColourAt(p, 0.75, 0.5)[1])*219/255+16-25) / 10
}

func openVideo(t testing.TB, codec media.Codec, options VideoOptions) *VideoDecoder {
	t.Helper()
	d, err := NewVideoDecoder(&media.Track{Codec: codec}, options)
	testkit.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

// tagBase makes tags that need all 64 bits.
const tagBase = -1 << 62

// collect checks and releases each ready picture, and returns their numbers.
func collect(t *testing.T, d *VideoDecoder) (numbers []int64) {
	t.Helper()
	for f, ok := d.Receive(); ok; f, ok = d.Receive() {
		if p := &f.Picture; !p.Valid() || f.Corrupt || numberOf(p) != f.Tag-tagBase || testkit.ColourAt(p, 0.25, 0.5).Distance(testkit.Red) > 12 {
			t.Errorf("picture %d shows %d and %v; corrupt: %v", f.Tag-tagBase, numberOf(p), testkit.ColourAt(p, 0.25, 0.5), f.Corrupt)
		}
		numbers = append(numbers, f.Tag-tagBase)
		f.Release()
	}
	return numbers
}

func decodeAll(t *testing.T, d *VideoDecoder, units []codedUnit) (numbers []int64) {
	t.Helper()
	for _, u := range units {
		testkit.Must(t, d.Send(u.data, tagBase+u.pts))
		numbers = append(numbers, collect(t, d)...)
	}
	return numbers
}

func TestEachVideoCodecGivesItsPicturesInOrder(t *testing.T) {
	for _, c := range []struct {
		codec          media.Codec
		encoder        string
		threads, delay int // delay is the most pictures that may be held back
	}{
		{media.H264, "libx264 -bf 0", 0, 0},
		{media.H264, "libx264 -bf 2 -b_strategy 0", 0, 2},
		{media.H264, "libx264 -bf 0", 3, 2},
		{media.H264, "libx264 -bf 0 -pix_fmt yuv444p10le", 0, 0},
		{media.H264, "libx264 -bf 0 -pix_fmt yuvj420p", 0, 0},
		{media.H264, "libx264 -bf 0 -vf scale=out_color_matrix=bt709 -colorspace bt709 -flags +ildct", 0, 0},
		{media.H265, "libx265 -x265-params log-level=none:pools=none -pix_fmt yuv420p10le", 0, 2},
		{media.MPEGVideo, "mpeg1video -q 2", 0, 1},
		{media.MPEGVideo, "mpeg2video -q 2 -bf 2 -pix_fmt yuv422p -flags +ildct", 0, 1},
		{media.MPEG4, "mpeg4 -q 2 -bf 1", 0, 1},
		{media.H263, "h263 -q 2", 0, 0},
		{media.H263, "h263p -q 2", 0, 0},
		{media.H261, "h261 -q 2", 0, 0},
		{media.MJPEG, "mjpeg -q 2 -pix_fmt yuvj422p", 0, 0},
		{media.VP8, "libvpx", 0, 0},
	} {
		t.Run(fmt.Sprint(c.codec), func(t *testing.T) {
			t.Parallel()
			d := openVideo(t, c.codec, VideoOptions{Threads: c.threads, Hardware: []string{"missing", "aac"}})
			units := ffmpegUnits(t, counting("176x144", 8), "-c:v "+c.encoder)
			for range 2 { // it starts afresh after draining
				numbers := decodeAll(t, d, units)
				held := len(units) - len(numbers)
				d.Drain()
				if numbers = append(numbers, collect(t, d)...); !slices.Equal(numbers, []int64{0, 1, 2, 3, 4, 5, 6, 7}) || held > c.delay {
					t.Errorf("%s: got %v, of which %d were held back", c.encoder, numbers, held)
				}
			}
			if d.Name() != string(c.codec) {
				t.Errorf("the decoder is %s", d.Name())
			}
		})
	}
}

func TestFramesKeepTheirSlotsThroughChangesAndClose(t *testing.T) {
	t.Parallel()
	small := ffmpegUnits(t, counting("64x48", 8), "-c:v libx264 -bf 0")
	wide := ffmpegUnits(t, counting("1280x16", 1), "-c:v libx264 -bf 0 -vf setsar=4/3")
	d := openVideo(t, media.H264, VideoOptions{Slots: 2})
	testkit.Must(t, d.Send(wide[0].data, 0))
	first, _ := d.Receive()
	testkit.Must(t, d.Send(small[0].data, 0))
	second, _ := d.Receive()
	for _, u := range small[1:] {
		testkit.Must(t, d.Send(u.data, tagBase+u.pts))
	}
	if _, ok := d.Receive(); ok || d.Free() != 0 || second.Picture.Width != 64 || second.Picture.Matrix != display.BT601 {
		t.Fatalf("%d slots are free, and the second picture is %d wide", d.Free(), second.Picture.Width)
	}
	second.Release()
	second.Release()
	if rest := collect(t, d); d.Free() != 1 || len(rest)+int(d.Dropped()) != 7 || slices.Max(rest) != 7 {
		t.Errorf("got %v after %d were dropped", rest, d.Dropped())
	}
	d.Close()
	if p := &first.Picture; p.Width != 1280 || p.PixelAspect != 4.0/3 || p.Matrix != display.BT709 || numberOf(p) != 0 {
		t.Errorf("the first picture is now %d wide, at %v, in matrix %d", p.Width, p.PixelAspect, p.Matrix)
	}
	first.Release()
}

func TestOversizePicturesAreRefused(t *testing.T) {
	for codec, encoder := range map[media.Codec]string{media.H264: "libx264 -bf 0", media.MJPEG: "mjpeg -q 2", media.MPEG4: "mpeg4 -q 2"} {
		t.Run(string(codec), func(t *testing.T) {
			t.Parallel()
			d := openVideo(t, codec, VideoOptions{})
			huge := ffmpegUnits(t, "color=s=4112x16:d=0.04", "-c:v "+encoder)
			if err := d.Send(huge[0].data, 0); !errors.Is(err, ErrPictureSize) {
				t.Errorf("got %v", err)
			}
			if got := decodeAll(t, d, ffmpegUnits(t, counting("64x48", 2), "-c:v "+encoder)); len(got) != 2 {
				t.Errorf("then decoded %v", got)
			}
		})
	}
}

func TestJoiningAtARecoveryPoint(t *testing.T) {
	t.Parallel()
	units := ffmpegUnits(t, counting("64x48", 20), "-c:v libx264 -bf 0 -g 6 -intra-refresh 1")
	if got := decodeAll(t, openVideo(t, media.H264, VideoOptions{}), units[6:]); len(got) < 8 {
		t.Errorf("got %v", got)
	}
}

func TestParameterSetsComeFromTheTrackOrTheStream(t *testing.T) {
	t.Parallel()
	units := ffmpegUnits(t, counting("64x48", 2), "-c:v libx264 -bf 0")
	slice := bytes.Index(units[0].data, []byte(bitstream.StartCode[1:]+"\x65"))
	for config, first := range map[string][]byte{string(units[0].data[:slice]): units[0].data[slice:], "\x01\x67broken": units[0].data} {
		d, err := NewVideoDecoder(&media.Track{Codec: media.H264, Config: []byte(config)}, VideoOptions{})
		testkit.Must(t, err)
		if got := decodeAll(t, d, []codedUnit{{first, 0}, units[1]}); len(got) != 2 {
			t.Errorf("with %.8q: got %v", config, got)
		}
		d.Close()
	}
}

func TestDeinterlacingRemovesCombsAndKeepsStillDetail(t *testing.T) {
	t.Parallel()
	// Still lines lie on the left. On the right each field is brighter than the last.
	const fields = "color=s=64x32:d=0.2,format=yuv420p,geq=cb=128:cr=128:lum='if(lt(X,32),50+100*mod(Y,2),30+40*N+20*mod(Y,2))',setfield=tff"
	d := openVideo(t, media.H264, VideoOptions{})
	for i, u := range ffmpegUnits(t, fields, "-c:v libx264 -bf 0 -qp 1 -flags +ildct+ilme -top 1") {
		testkit.Must(t, d.Send(u.data, 0))
		f, _ := d.Receive()
		for y := range f.Picture.Height {
			row := f.Picture.Planes[0][y*f.Picture.Strides[0]:]
			still, moving := int(row[8])-(50+100*(y%2)), int(row[56])-(30+40*i)
			if i > 0 && still*still > 9 || moving*moving > 9 {
				t.Fatalf("row %d of picture %d is out by %d and %d", y, i, still, moving)
			}
		}
		f.Release()
	}
}

func TestVideoDoesNotAllocate(t *testing.T) {
	for _, options := range []string{"", "-pix_fmt yuv422p -flags +ildct"} {
		units := ffmpegUnits(t, counting("64x48", 4), "-c:v libx264 -bf 0 "+options)
		units = slices.Repeat(append(units, codedUnit{data: []byte("\x00\x00\x01\x65junk")}), 2)
		d, scaler, dst := openVideo(t, media.H264, VideoOptions{}), NewScaler(), display.NewPicture(display.XRGB, 50, 50)
		pictures := 0
		if n := allocs.Count(func() {
			for _, u := range units {
				_ = d.Send(u.data, 0) // every fifth is damaged
				if f, ok := d.Receive(); ok && scaler.Convert(dst, &f.Picture) == nil {
					pictures++
					f.Release()
				}
			}
		}); n != 0 || pictures < 16 {
			t.Errorf("%q: %v allocations, %d pictures", options, n, pictures)
		}
	}
}
