package depacketize_test

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"slices"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

func TestG726NamesGiveTheBitOrderAndWidth(t *testing.T) {
	for description, want := range map[string]string{
		"G726-16/8000": "g726le 2", "g726-24": "g726le 3", "G726-32/8000": "g726le 4", "G726-40/8000": "g726le 5",
		"AAL2-G726-16/8000": "g726 2", "AAL2-G726-40/8000": "g726 5", "G726/8000": "g726le 4", "G721/8000": "g726le 4",
	} {
		if track := resolve(description); fmt.Sprint(track.Codec, " ", track.BitsPerSample, track.Skipped) != want {
			t.Errorf("%s: got %+v", description, track)
		}
		play(t, description, at(0, st.Fill(nil, 60))).Expect(t, "0", st.Fill(nil, 60))
	}
}

// extended returns the payload that a jitter buffer gives for a packet with a header extension.
func extended(profile uint16, extension, payload []byte) []byte {
	datagram := (&packet.RTP{Profile: profile, Extensions: extension, Payload: payload}).Append(nil)
	var p packet.RTP
	p.Parse(datagram)
	p.KeepJPEGExtension(datagram)
	return p.Payload
}

// The picture is grey, wider than RFC 2435 can say, and has tables of its own.
func TestJPEGWithONVIFsHeaderExtension(t *testing.T) {
	picture := image.NewGray(image.Rect(0, 0, 2566, 16))
	copy(picture.Pix, st.Fill(nil, len(picture.Pix)))
	var file bytes.Buffer
	testkit.Must(t, jpeg.Encode(&file, picture, nil))
	want, err := jpeg.Decode(bytes.NewReader(file.Bytes()))
	testkit.Must(t, err)
	frameAt, scanAt := bytes.Index(file.Bytes(), []byte{0xff, 0xc0}), bytes.Index(file.Bytes(), []byte{0xff, 0xda})
	padded := func(b []byte) []byte { return slices.Concat(b, bytes.Repeat([]byte{0xff}, -len(b)&3)) }
	all, scan, header := padded(file.Bytes()[2:scanAt]), file.Bytes()[scanAt+10:], []byte{0, 0, 0, 0, 0, 0, 0, 0}
	replay := slices.Concat(make([]byte, 12), []byte{0xff, 0xd8, 0, byte(len(all) / 4)}, all)
	for name, payloads := range map[string][][]byte{
		"in one":       {extended(packet.JPEGStart, all, slices.Concat(header, scan))},
		"in a replay":  {extended(0xabac, replay, slices.Concat(header, scan))},
		"with the SOS": {extended(packet.JPEGStart, padded(file.Bytes()[:scanAt+10]), slices.Concat(header, scan))},
		"continued": {
			extended(packet.JPEGStart, padded(file.Bytes()[2:frameAt]), header),
			extended(packet.JPEGContinued, padded(file.Bytes()[frameAt:scanAt]), slices.Concat(header, scan[:9])),
			slices.Concat([]byte{0, 0, 0, 9}, header[4:], scan[9:]),
		},
	} {
		got := play(t, "JPEG", at(0, payloads...))
		got.Expect(t, "0kd")
		if decoded, err := jpeg.Decode(bytes.NewReader(got.Units[0].Data)); err != nil || !bytes.Equal(decoded.(*image.Gray).Pix, want.(*image.Gray).Pix) {
			t.Errorf("%s: the picture differs: %v", name, err)
		}
	}
}

func TestJPEGSizeThatOverflowsItsFieldAndAThirdTable(t *testing.T) {
	track := resolve("JPEG")
	track.Attributes = map[string]string{"x-dimensions": "2592,1940"}
	d, err := depacketize.New(track, depacketize.Options{})
	testkit.Must(t, err)
	var got st.Recorder
	tables := slices.Concat(bytes.Repeat([]byte{1}, 128), bytes.Repeat([]byte{9}, 64))
	push(d, &got, at(0, slices.Concat([]byte{0, 0, 0, 0, 1, 255, 2592 / 8 % 256, 243, 0, 0, 0, 192}, tables, []byte{1})))
	d.Flush(&got)
	unit := got.Of(media.Video).Units[0].Data
	size, err := jpeg.DecodeConfig(bytes.NewReader(unit))
	if err != nil || size.Width != 2592 || size.Height != 1940 || !bytes.Contains(unit, []byte{67, 2, 9, 9}) || !bytes.Contains(unit, []byte{3, 0x11, 2, 0xff}) {
		t.Errorf("got %+v, %v, from %x", size, err, unit)
	}
}
