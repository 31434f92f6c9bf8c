package depacketize_test

import (
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

func sprop(nals ...[]byte) string {
	var texts []string
	for _, nal := range nals {
		texts = append(texts, base64.StdEncoding.EncodeToString(nal))
	}
	return strings.Join(texts, ",")
}

var (
	withSets = "H264 sprop-parameter-sets=" + sprop(st.SPS(8), st.PPS())
	idr      = st.Slice{IDR: true, Size: 60}.NAL()
)

// sliced returns H.264 pictures of the given types, each in two packets of one slice.
func sliced(types string) (packets []media.Packet) {
	frameNum := 0
	for n, kind := range []bitstream.PictureType(types) {
		first := st.Slice{Type: kind, IDR: kind == i, FrameNum: frameNum, Size: 60}
		second := first
		second.Macroblock = 4
		packets = append(packets, at(uint32(n), first.NAL(), second.NAL())...)
		if kind != b {
			frameNum++
		}
	}
	return packets
}

// lose removes a run of packets, and tells the next.
func lose(packets []media.Packet, run ...int) []media.Packet {
	packets = slices.Delete(slices.Clone(packets), run[0], run[0]+len(run))
	packets[run[0]].Lost = len(run)
	return packets
}

func withMarkers(packets []media.Packet, marker bool) []media.Packet {
	for n := range packets {
		packets[n].Marker = marker
	}
	return packets
}

func TestParameterSetsOnlyInTheSDP(t *testing.T) {
	play(t, withSets, at(0, idr)).Expect(t, "0k", st.AnnexB(st.SPS(8), st.PPS(), idr))

	sets, cra := st.H265Sets(1), st.H265Slice(21, 0, 50)
	play(t, "H265 sprop-vps="+sprop(sets[0])+";sprop-sps="+sprop(sets[1])+";sprop-pps="+sprop(sets[2]), at(0, cra)).
		Expect(t, "0k", st.AnnexB(append(sets, cra)...))
}

func TestParameterSetsOnlyInBand(t *testing.T) {
	key := st.AnnexB(st.SPS(8), st.PPS(), idr)
	// They come once, with a timestamp and a marker of their own.
	play(t, "H264", at(0, st.SPS(8)), at(0, st.PPS()), at(5, idr), at(6, idr)).Expect(t, "5k 6k", key, key)
}

func TestParameterSetsBrokenInTheSDP(t *testing.T) {
	for _, text := range []string{"%%%", sprop(st.SPS(8)[:5]), sprop(idr), ",,"} {
		if track := resolve("H264 sprop-parameter-sets=" + text); track.Config != nil || track.Skipped != "" {
			t.Errorf("%s: got %+v", text, track)
		}
	}
	framed := strings.TrimRight(sprop(st.AnnexB(st.SPS(8), st.PPS())), "=")
	if got := resolve("H264 sprop-parameter-sets=" + framed).Config; !slices.Equal(got, st.AnnexB(st.SPS(8), st.PPS())) {
		t.Errorf("with start codes and no padding: got %x", got)
	}
}

func TestInBandParameterSetsWin(t *testing.T) {
	play(t, withSets, at(0, st.SPS(20), st.PPS(), idr), at(1, idr)).
		Expect(t, "0k 1k", st.AnnexB(st.SPS(20), st.PPS(), idr), st.AnnexB(st.SPS(20), st.PPS(), idr))

	frame := st.ADTS(st.Fill(nil, 50))
	got := play(t, "MPEG4-GENERIC/16000/1 config=1408", at(0, frame))
	if got.Expect(t, "0", frame); got.Units[0].Track.Config != nil {
		t.Error("a frame that contradicts the SDP came with the SDP's config")
	}
}

func TestMarkerEndsThePictureAtOnce(t *testing.T) {
	var got st.Recorder
	push(open(t, withSets), &got, sliced("IPP"))
	got.Expect(t, "0k 1 2")
}

func TestMarkerBitsMissing(t *testing.T) {
	play(t, withSets, withMarkers(sliced("IPBP"), false)).Expect(t, "0k 1 2d 3")

	packets := sliced("IPPPP")
	withMarkers(packets[4:], false)
	play(t, withSets, packets).Expect(t, "0k 1 2 3 4")

	sound := []byte{0, 16, 0, 2 << 3, 0x21, 0x55}
	play(t, aacHBR, withMarkers(slices.Concat(at(0, sound), at(1024, sound), at(2048, sound)), false)).Expect(t, "0 1024 2048")
}

func TestMarkerBitsOnEveryNALUnit(t *testing.T) {
	play(t, withSets, withMarkers(sliced("IPBP"), true)).Expect(t, "0k 1 2d 3")

	// Pictures of one slice earn trust. It costs one picture to learn better, and only one.
	single := at(8, st.Slice{Type: p}.NAL())
	pairs := withMarkers(sliced("IP"), true)
	play(t, withSets, single, pairs, single, pairs).Expect(t, "8 0k 0k! 1 8 0k 1")
}

func TestStartCodesInsidePayloads(t *testing.T) {
	key := st.AnnexB(st.SPS(8), st.PPS(), idr)
	for name, payloads := range map[string][][]byte{
		"before each NAL unit": {st.AnnexB(st.SPS(8)), st.AnnexB(st.PPS())[1:], st.AnnexB(idr)},
		"between NAL units":    {key[4:]},
		"in an aggregate":      {slices.Concat([]byte{24, 0, byte(len(key))}, key)},
		"in a fragment":        {slices.Concat([]byte{0x7c, 0x87}, key[5:50]), slices.Concat([]byte{0x7c, 0x47}, key[50:])},
		"taken for a header":   {slices.Concat([]byte{0x1c, 0x80}, key[1:50]), slices.Concat([]byte{0x1c, 0x40}, key[50:])},
	} {
		t.Run(name, func(t *testing.T) { play(t, "H264", at(0, payloads...)).Expect(t, "0k", key) })
	}
}

func TestADTSHeadersInsidePayloads(t *testing.T) {
	raw := st.Fill(nil, 50)
	frame := st.ADTS(raw)
	play(t, aacHBR, at(0, slices.Concat([]byte{0, 16, 1, 57 << 3 & 0xff}, frame)), at(1024, slices.Concat(frame, frame))).
		Expect(t, "0 1024 2048", raw, raw, raw)
}

func TestLossIsChargedToThePicturesThatItHit(t *testing.T) {
	packets := sliced("IPPBPP") // picture n is packets 2n and 2n+1
	for want, run := range map[string][]int{
		"0k 1 2! 3d 4 5":  {4},
		"0k 1 2 3d! 4 5":  {7},
		"0k 1 2! 3d! 4 5": {5, 6},
		"0k 1 ?3d 4 5":    {4, 5},
		"0k 1 2 4 5":      {6, 7}, // frame_num shows that no reference went
		"0k 1! ?3d! 4 5":  {3, 4, 5, 6},
	} {
		play(t, withSets, lose(packets, run...)).Expect(t, want)
	}
	play(t, withSets, lose(withMarkers(packets, false), 6, 7)).Expect(t, "0k 1 2! 4 5")
}

func TestLossOfAPicturesFirstFragment(t *testing.T) {
	fragments := func(timestamp uint32, nalType byte) []media.Packet {
		return at(timestamp, []byte{98, 1, 0x80 | nalType, 0xac}, []byte{98, 1, 0x40 | nalType, 0x55})
	}
	packets := slices.Concat(fragments(0, 19), fragments(1, 1), fragments(2, 0), fragments(3, 1), fragments(4, 1))
	play(t, "H265", lose(packets, 4)).Expect(t, "0k 1 3 4")
	play(t, "H265", lose(packets, 6)).Expect(t, "0k 1 2d ?4")

	play(t, "H265", lose(packets, 4, 5)).Expect(t, "0k 1 ?3 4")
	packets = lose(packets, 4, 5)
	packets[4].LostDisposable = true
	play(t, "H265", packets).Expect(t, "0k 1 3 4")
}

func TestNewSSRCOnEveryGroupOfPictures(t *testing.T) {
	group := sliced("IP")
	group[0].Restart = true
	play(t, withSets, group, group).Expect(t, "0k 1 ?0k 1")
}

func TestPaddingPacketsChangeNothing(t *testing.T) {
	play(t, withSets, slices.Insert(sliced("IPP"), 3, media.Packet{Timestamp: 99})).Expect(t, "0k 1 2")
}

func TestMalformedPayloadsAreCounted(t *testing.T) {
	for description, payload := range map[string][]byte{
		"H264": {24, 0, 9, 1}, "H265": {98, 1}, "MPV": {0}, "H263": {0}, "H261": {0}, "JPEG": {0, 0, 0, 0, 9, 1, 1, 1}, "VP8": {0x80},
		aacHBR: {0, 64, 0}, "MPA": make([]byte, 20), "AC3/48000": make([]byte, 20), "OPUS": {3}, "AMR": {0xf0, 0x40}, "L16/8000": {0},
		"MP2T": make([]byte, 188),
	} {
		d := open(t, description)
		var got st.Recorder
		if push(d, &got, at(0, payload)); d.Malformed() != 1 || len(got.Units) != 0 {
			t.Errorf("%s: counted %d and emitted %q", description, d.Malformed(), &got)
		}
	}
}

func TestNoKeyframeForMinutesButARecoveryPoint(t *testing.T) {
	slice := func(n int) []byte { return st.Slice{Type: p, FrameNum: n, Size: 60}.NAL() }
	play(t, withSets, at(0, slice(1)), at(1, st.RecoveryPoint(), slice(2)), at(2, slice(3))).Expect(t, "0 1k 2")
}
