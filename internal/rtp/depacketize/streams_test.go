package depacketize_test

import (
	"bytes"
	"image"
	"image/jpeg"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpac3"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpfragmented"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtph264"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtph265"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmpeg1audio"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmpeg1video"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmpeg4audio"
	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpvp8"
	"github.com/pion/rtp"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
)

const (
	i, p, b      = bitstream.I, bitstream.P, bitstream.B
	payloadSize  = 300
	unsizedAAC   = "AAC whose fragments give their own size"
	numberedH265 = "H.265 with decoding order numbers"
	aacHBR       = "MPEG4-GENERIC/48000/2 mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3;config=1190"
)

// resolve makes a track from an rtpmap value and, after a space, an fmtp value.
func resolve(description string) *media.Track {
	rtpmap, fmtp, _ := strings.Cut(description, " ")
	parts := strings.Split(rtpmap+"//", "/")
	t := &media.Track{Encoding: parts[0], PayloadType: 96, Params: map[string]string{}}
	t.ClockRate, _ = strconv.Atoi(parts[1])
	t.Channels, _ = strconv.Atoi(parts[2])
	for pair := range strings.SplitSeq(fmtp, ";") {
		name, value, _ := strings.Cut(pair, "=")
		t.Params[name] = value
	}
	depacketize.Resolve(t)
	return t
}

func open(t testing.TB, description string) depacketize.Depacketizer {
	t.Helper()
	d, err := depacketize.New(resolve(description), depacketize.Options{})
	testkit.Must(t, err)
	return d
}

// push lends each payload as a receiver does: it is overwritten afterwards.
func push(d depacketize.Depacketizer, sink media.UnitSink, packets []media.Packet) {
	for _, packet := range packets {
		packet.Payload = bytes.Clone(packet.Payload)
		d.Push(&packet, sink)
		clear(packet.Payload)
	}
}

func play(t testing.TB, description string, packets ...[]media.Packet) *st.Recorder {
	t.Helper()
	var got st.Recorder
	d := open(t, description)
	push(d, &got, slices.Concat(packets...))
	d.Flush(&got)
	return &got
}

// at makes the packets of one timestamp, with a marker on the last.
func at(timestamp uint32, payloads ...[]byte) (packets []media.Packet) {
	for n, payload := range payloads {
		packets = append(packets, media.Packet{Payload: payload, Timestamp: timestamp, Marker: n == len(payloads)-1})
	}
	return packets
}

// encode has one of gortsplib's packetizers send each input, step ticks apart.
func encode[T any](t testing.TB, e interface {
	Init() error
	Encode(T) ([]*rtp.Packet, error)
}, step uint32, inputs ...T) (packets []media.Packet) {
	t.Helper()
	testkit.Must(t, e.Init())
	for n, input := range inputs {
		sent, err := e.Encode(input)
		testkit.Must(t, err)
		for _, s := range sent {
			packets = append(packets, media.Packet{Payload: s.Payload, Timestamp: uint32(n)*step + s.Timestamp, Marker: s.Marker})
		}
	}
	return packets
}

// stream is a sample of one payload format, and what should come of it.
type stream struct {
	name, description string
	packets           []media.Packet
	want              string
	units             [][]byte
}

func streams(t testing.TB) []stream { return slices.Concat(videoStreams(t), audioStreams(t)) }

func annexB(pictures [][][]byte) (units [][]byte) {
	for _, nals := range pictures {
		units = append(units, st.AnnexB(nals...))
	}
	return units
}

func videoStreams(t testing.TB) []stream {
	h264 := [][][]byte{
		{st.SPS(8), st.PPS(), st.Slice{IDR: true, Size: 700}.NAL(), st.Slice{IDR: true, Macroblock: 8, Size: 400}.NAL()},
		{{9, 0x30}, st.Slice{Type: p, FrameNum: 1, Size: 99}.NAL()},
		{st.Slice{Type: b, FrameNum: 2, Size: 99}.NAL()},
	}
	h265 := [][][]byte{append(st.H265Sets(1), st.H265Slice(19, 0, 999)), {st.H265Slice(1, 0, 700)}, {st.H265Slice(0, 0, 50)}}
	sets, cra := st.H265Sets(1), st.H265Slice(21, 0, 40)
	mpeg2 := [][]byte{slices.Concat(st.MPEG2Headers(), st.MPEG2Picture(i, 0, 0, 999)), st.MPEG2Picture(p, 2, 0, 400), st.MPEG2Picture(b, 1, 0, 99)}
	mpeg4 := [][]byte{slices.Concat(st.MPEG4Layer(), st.MPEG4Picture(i, 999)), st.MPEG4Picture(p, 400), st.MPEG4Picture(b, 99)}
	vp8 := [][]byte{st.Fill([]byte{0x10, 2, 0, 0x9d, 1, 0x2a}, 999), st.Fill([]byte{0x11}, 400)}
	h263I, h263P := []byte{0, 0, 0x80, 2, 8, 0x55}, []byte{0, 0, 0x80, 6, 0x0a, 0x55}
	h263B := new(st.Writer).Put(22, 0x20).Put(8, 2).Put(8, 0x87).Put(3, 1).Put(18, 0x10008).Put(9, 3<<6|1).Data
	rfc2190 := slices.Concat(
		at(0, slices.Concat([]byte{3, 0x40, 0, 0}, h263I, []byte{0xaf}), []byte{0x80 | 5<<3, 0x40, 0, 0, 0, 0, 0, 0, 0xf2, 0x77}),
		at(1, slices.Concat([]byte{0, 0x50, 0, 0}, h263P)))
	rfc2190Units := [][]byte{slices.Concat(h263I, []byte{0xaa, 0x77}), h263P}
	rfc4629 := slices.Concat(
		at(0, slices.Concat([]byte{4, 0}, h263I[2:]), []byte{6, 1 << 3, 0xee, 0xee, 0x84}, []byte{0, 0, 0x77}),
		at(1, slices.Concat([]byte{4, 0}, h263B[2:])))
	rfc4629Units := [][]byte{slices.Concat(h263I, []byte{0, 0, 0x84, 0x77}), h263B}
	return []stream{
		{"H.264", "H264", encode(t, &rtph264.Encoder{PayloadMaxSize: payloadSize, PacketizationMode: 1}, 1, h264...), "0k 1 2d", annexB(h264)},
		{"H.265", "H265", encode(t, &rtph265.Encoder{PayloadMaxSize: payloadSize}, 1, h265...), "0k 1 2d", annexB(h265)},
		{numberedH265, "H265 sprop-max-don-diff=2", at(0,
			slices.Concat([]byte{96, 1, 0, 0, 0, byte(len(sets[0]))}, sets[0], []byte{0, 0, byte(len(sets[1]))}, sets[1]),
			slices.Concat(sets[2][:2], []byte{0, 2}, sets[2][2:]),
			slices.Concat([]byte{98, 1, 0x80 | 21, 0, 3}, cra[2:20]), slices.Concat([]byte{98, 1, 0x40 | 21}, cra[20:]),
		), "0k", [][]byte{st.AnnexB(append(sets, cra)...)}},
		{"MPEG-2", "MPV", encode(t, &rtpmpeg1video.Encoder{PayloadMaxSize: payloadSize}, 1, mpeg2...), "0k 1 2d", mpeg2},
		{"MPEG-2 with its own header", "MPV", at(0, slices.Concat([]byte{4, 0, 0, 0, 0, 0, 0, 0}, mpeg2[1])), "0", mpeg2[1:2]},
		{"MPEG-4", "MP4V-ES", encode(t, &rtpfragmented.Encoder{PayloadMaxSize: payloadSize}, 1, mpeg4...), "0k 1 2d", mpeg4},
		{"VP8", "VP8", encode(t, &rtpvp8.Encoder{PayloadMaxSize: payloadSize}, 1, vp8...), "0k 1", vp8},
		{"VP8 with every field", "VP8", at(0, slices.Concat([]byte{0xb0, 0xf0, 0x81, 2, 3, 0x40}, vp8[1])), "0d", vp8[1:]},
		{"H.263 by RFC 2190", "H263", rfc2190, "0k 1", rfc2190Units},
		{"H.263 by RFC 4629", "H263-1998", rfc4629, "0k 1d", rfc4629Units},
		{"H.263 by RFC 2190, misnamed", "H263-2000", rfc2190, "0k 1", rfc2190Units},
		{"H.263 by RFC 4629, misnamed", "H263", rfc4629, "0k 1d", rfc4629Units},
		{"H.261", "H261", at(0, []byte{4 << 2, 0, 0, 0, 0, 1, 0, 0xaf}, []byte{4 << 5, 0, 0, 0, 0xfb, 0x77}), "0k", [][]byte{{0, 1, 0, 0xab, 0x77}}},
		{"JPEG", "JPEG", encode(t, &rtpmjpeg.Encoder{PayloadMaxSize: payloadSize}, 1, jpegImage(t, 90), jpegImage(t, 20)), "0kd 1kd", nil},
	}
}

func jpegImage(t testing.TB, quality int) []byte {
	picture := image.NewRGBA(image.Rect(0, 0, 64, 48))
	copy(picture.Pix, st.Fill(nil, len(picture.Pix)))
	var file bytes.Buffer
	testkit.Must(t, jpeg.Encode(&file, picture, &jpeg.Options{Quality: quality}))
	return file.Bytes()
}

func audioStreams(t testing.TB) []stream {
	small, large := st.Fill([]byte{0x21}, 90), st.Fill([]byte{0x21}, 700)
	mp2, ac3 := st.MP2(), st.AC3()
	largeAU := []byte{0, 16, 0x15, 0xe0}
	latm := slices.Concat([]byte{255, 255, 190}, large)
	speech := append(st.Fill(nil, 11), 0xfe) // 95 bits
	efficient := new(st.Writer).Put(4, 15).Put(6, 0b100001).Put(6, 0b111111).Put(6, 0b000001).
		Bytes(speech[:11]).Put(7, 0x7f).Bytes(speech[:11]).Put(7, 0x7f).Data
	stored, wide := slices.Concat([]byte{4}, speech), st.Fill([]byte{8<<3 | 4}, 61)
	return []stream{
		{"AAC", aacHBR, slices.Concat(at(0, slices.Concat([]byte{0, 32, 2, 0xd0, 2, 0xd0}, small, small)),
			at(2048, slices.Concat(largeAU, large[:400]), slices.Concat(largeAU, large[400:]))), "0 1024 2048", [][]byte{small, small, large}},
		{unsizedAAC, aacHBR, encode(t, &rtpmpeg4audio.Encoder{PayloadMaxSize: payloadSize, SizeLength: 13, IndexLength: 3, IndexDeltaLength: 3},
			2048, [][]byte{small, small}, [][]byte{large}), "0 1024 2048", [][]byte{small, small, large}},
		{"AAC with a CTS field and auxiliary data", "MPEG4-GENERIC/90000 config=1190;sizelength=7;ctsdeltalength=7;auxiliarydatasizelength=8",
			at(0, slices.Concat([]byte{0, 23, 90 << 1, 90<<1 | 1, 0, 8, 0xee}, small, small)), "0 1920", [][]byte{small, small}},
		{"LATM", "MP4A-LATM/48000/2 cpresent=0;config=400023203fc0",
			slices.Concat(at(0, slices.Concat([]byte{90}, small, []byte{90}, small)), at(2048, latm[:300], latm[300:])),
			"0 1024 2048", [][]byte{small, small, large}},
		{"LATM with its config in band", "MP4A-LATM/90000", at(0, st.MuxElement(small, true)), "0", [][]byte{st.LOAS(st.MuxElement(small, true))}},
		{"MPEG audio", "MPA", encode(t, &rtpmpeg1audio.Encoder{PayloadMaxSize: payloadSize}, 2351, [][]byte{mp2}, [][]byte{mp2}), "0 2351", [][]byte{mp2, mp2}},
		{"MPEG audio, two frames a packet", "MPA", at(0, slices.Concat(make([]byte, 4), mp2, mp2)), "0 2351", [][]byte{mp2, mp2}},
		{"AC-3", "AC3/48000/6", encode(t, &rtpac3.Encoder{PayloadMaxSize: payloadSize}, 0, [][]byte{ac3, ac3}), "0 1536", [][]byte{ac3, ac3}},
		{"Opus", "opus/48000/2", at(0, st.Opus(80)), "0", [][]byte{st.Opus(80)}},
		{"AMR", "AMR/8000", at(0, efficient), "0 160 320", [][]byte{stored, {0x7c}, stored}},
		{"AMR-WB with CRCs", "AMR-WB/16000 octet-align=1;crc=1", at(0, slices.Concat([]byte{0xf0, 0xc4, 0x44, 0xee, 0xee}, wide[1:], wide[1:])), "0 320", [][]byte{wide, wide}},
		{"G.711", "PCMA/8000", at(0, small), "0", [][]byte{small}},
		{"G.726", "G726-24/8000", at(0, small), "0", [][]byte{small}},
		{"L24", "L24/48000/16", slices.Concat(at(0, large[:288]), at(6, large[:287]), at(12, large[:288])), "0 ?12", [][]byte{large[:288]}},
	}
}
