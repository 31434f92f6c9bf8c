package bitstream_test

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

const i, p, b = bitstream.I, bitstream.P, bitstream.B

// assemble writes each piece with the stamp of the same index, if there is one.
func assemble(codec media.Codec, stamps []uint32, pieces ...[]byte) *st.Recorder {
	var got st.Recorder
	a := bitstream.NewAssembler(codec, nil, got.Unit)
	for n, piece := range pieces {
		if n < len(stamps) {
			a.Stamp(stamps[n])
		}
		a.Write(piece)
	}
	a.End()
	return &got
}

func picture(s st.Slice, prefixAt ...[]byte) []byte { return st.AnnexB(append(prefixAt, s.NAL())...) }

var idr = picture(st.Slice{IDR: true, Size: 90}, st.SPS(8), st.PPS())

func TestFramesDoNotDependOnWhereWritesAreCut(t *testing.T) {
	frames := [][]byte{
		idr,
		picture(st.Slice{Type: p, FrameNum: 1, Order: 4, Macroblock: 9}, []byte{9, 0x30}, st.Slice{Type: p, FrameNum: 1, Order: 4, Size: 70}.NAL(), st.PPS()),
		picture(st.Slice{Type: b, FrameNum: 2, Order: 2}),
		picture(st.Slice{Type: p, FrameNum: 2, Order: 6, Size: 40}, st.RecoveryPoint(), st.SPS(8), st.PPS()),
	}
	var got st.Recorder
	a := bitstream.NewAssembler(media.H264, nil, got.Unit)
	rapid.Check(t, func(r *rapid.T) {
		got.Units = nil
		a.Reset(media.H264, nil)
		a.Stamp(0)
		stream := bytes.Join(frames, nil)
		for n := 4; len(stream) > 0; n = min(rapid.IntRange(1, 50).Draw(r, "size"), len(stream)) {
			a.Write(stream[:n])
			stream = stream[n:]
		}
		a.End()
		got.Expect(t, "0k 7200 3600d 10800k", frames...)
	})
}

func TestFieldsAreJoined(t *testing.T) {
	field := func(kind bitstream.PictureType, frameNum, field int) []byte {
		return picture(st.Slice{Type: kind, FrameNum: frameNum, Field: field}, []byte{9, 0x30})
	}
	first, second := slices.Concat(st.AnnexB(st.SPS(8), st.PPS()), field(i, 0, 1)), field(p, 0, 2)
	assemble(media.H264, []uint32{0, 18, 36, 72, 90}, first, second, field(p, 1, 1), field(p, 2, 1), field(p, 2, 2)).
		Expect(t, "0k 36 72", slices.Concat(first, second), field(p, 1, 1))

	first, second = st.MPEG2Picture(i, 0, 1, 99), st.MPEG2Picture(p, 0, 2, 99)
	assemble(media.MPEGVideo, []uint32{0, 18, 36}, first, second, st.MPEG2Picture(p, 1, 0, 99)).
		Expect(t, "0k 36", slices.Concat(first, second))
}

func TestUnstampedPicturesArePlacedInDisplayOrder(t *testing.T) {
	group := slices.Concat(st.MPEG2Headers(), st.MPEG2Picture(i, 0, 0, 99), st.MPEG2Picture(p, 2, 0, 99), st.MPEG2Picture(b, 1, 0, 99))
	assemble(media.MPEGVideo, []uint32{0}, group, group).Expect(t, "0k 6006 3003d 9009k 15015 12012d")

	// With no declared rate, two stamps give it.
	assemble(media.MPEG4, []uint32{0, 1000}, st.MPEG4Picture(i, 50), bytes.Repeat(st.MPEG4Picture(p, 50), 3)).Expect(t, "0k 1000 2000 3000")
}

func TestPlainIPictureIsKeyOnlyWhereNothingBetterComes(t *testing.T) {
	plain := picture(st.Slice{Type: i, FrameNum: 1})
	mixed := slices.Concat(plain, picture(st.Slice{Type: p, FrameNum: 1, Macroblock: 4}))
	stamps := []uint32{0, 1, 2}
	assemble(media.H264, stamps, mixed, plain).Expect(t, "0 1k")
	assemble(media.H264, stamps, idr, plain, slices.Concat(st.AnnexB(st.SPS(8)), plain)).Expect(t, "0k 1 2k")
}

func TestH265PictureIsDisposableOnlyInTheTopLayer(t *testing.T) {
	const trailN, cra = 0, 21
	assemble(media.H265, []uint32{0, 1, 2},
		st.AnnexB(append(st.H265Sets(2), st.H265Slice(cra, 0, 9))...),
		st.AnnexB(st.H265Slice(trailN, 0, 9)), st.AnnexB(st.H265Slice(trailN, 1, 9)),
	).Expect(t, "0k 1 2d")
}

func TestOversizedFrameIsDropped(t *testing.T) {
	var got st.Recorder
	a := bitstream.NewAssembler(media.MPEG4, nil, got.Unit)
	a.Write(st.MPEG4Picture(i, 99))
	for filler := st.Fill(nil, media.MaxFrameBytes/2); a.Oversized() == 0; {
		a.Write(filler)
	}
	a.Write(st.Fill(nil, 99))
	a.Stamp(7)
	a.Write(st.MPEG4Picture(p, 99))
	a.End()
	got.Expect(t, "?7", st.MPEG4Picture(p, 99))
}

func TestCutNAL(t *testing.T) {
	var got [][]byte
	for data := []byte{0, 0, 0, 1, 9, 1, 0, 0, 1, 5, 0, 1, 0, 0, 0, 0, 1, 6}; len(data) > 0; {
		var nal []byte
		nal, data = bitstream.CutNAL(data)
		got = append(got, nal)
	}
	if want := [][]byte{{9, 1}, {5, 0, 1}, {6}}; !slices.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("got %x", got)
	}
}

func FuzzAssembler(f *testing.F) {
	codecs := []media.Codec{media.H264, media.H265, media.MPEGVideo, media.MPEG4}
	f.Add(byte(0), slices.Concat(idr, picture(st.Slice{Type: p, Field: 1}, st.RecoveryPoint())), []byte{40, 41, 42, 43})
	f.Add(byte(1), st.AnnexB(append(st.H265Sets(2), st.H265Slice(19, 0, 50))...), []byte{200, 7})
	f.Add(byte(2), slices.Concat(st.MPEG2Headers(), st.MPEG2Picture(i, 0, 1, 50), st.MPEG2Picture(p, 0, 2, 50)), []byte{99})
	f.Add(byte(3), slices.Concat(st.MPEG4Layer(), st.MPEG4Picture(i, 40), st.MPEG4Picture(i, 9)), []byte{9})
	var sink st.Checker
	track := new(media.Track)
	a := bitstream.NewAssembler(media.H264, nil, func(u *media.AccessUnit) { u.Track = track; sink.Unit(u) })
	f.Fuzz(func(t *testing.T, codec byte, data, steps []byte) {
		if got, want := bitstream.IndexStartCode(data), bytes.Index(data, []byte{0, 0, 1}); got != want {
			t.Fatalf("found a start code at %d, want %d", got, want)
		}
		sink.T = t
		a.Reset(codecs[codec&3], steps)
		for _, step := range steps {
			n := min(int(step>>2), len(data))
			a.Write(data[:n])
			data = data[n:]
			[]func(){func() { a.Stamp(uint32(n)) }, func() { a.Break(n&1 == 0) }, a.EndPicture, func() {}}[step&3]()
		}
		a.Write(data)
		a.End()
	})
}
