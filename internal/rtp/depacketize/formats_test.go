package depacketize_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
)

func TestEachFormatGivesBackWhatWasSent(t *testing.T) {
	for _, s := range streams(t) {
		t.Run(s.name, func(t *testing.T) { play(t, s.description, s.packets).Expect(t, s.want, s.units...) })
	}
}

func TestInspectAgreesWithTheUnits(t *testing.T) {
	for _, s := range videoStreams(t) {
		if s.name == numberedH265 {
			continue // only the SDP tells of them
		}
		var got st.Recorder
		track := resolve(s.description)
		for _, packet := range s.packets {
			if hint := depacketize.Inspect(track.Codec, packet.Payload); hint.Starts && hint.Known {
				got.Unit(&media.AccessUnit{Timestamp: packet.Timestamp, Key: hint.Key, Disposable: hint.Disposable})
			}
		}
		t.Run(s.name, func(t *testing.T) { got.Expect(t, s.want) })
	}
}

func TestNoLossGoesUnflagged(t *testing.T) {
	for _, s := range streams(t) {
		if s.name == unsizedAAC || s.name == numberedH265 {
			continue // nothing shows that the one lost its first fragment, or the other its PPS
		}
		whole := play(t, s.description, s.packets).Units
		for n := range len(s.packets) - 1 {
			for _, u := range play(t, s.description, lose(s.packets, n)).Units {
				same := func(w media.AccessUnit) bool {
					// Headers may be lost, or left over from the picture before.
					return w.Timestamp == u.Timestamp && (bytes.HasSuffix(w.Data, u.Data) || bytes.HasSuffix(u.Data, w.Data))
				}
				if !u.Damaged && !slices.ContainsFunc(whole, same) {
					t.Errorf("%s without packet %d: unit %d passes for whole", s.name, n, u.Timestamp)
				}
			}
		}
	}
}

// segments returns a JPEG file's quantisation tables, frame header and scan.
func segments(file []byte) (tables, frame, scan []byte) {
	for file = file[2:]; ; {
		marker, end := file[1], 2+int(binary.BigEndian.Uint16(file[2:]))
		switch marker {
		case 0xdb:
			tables = append(tables, file[4:end]...)
		case 0xc0:
			frame = file[:end]
		case 0xda:
			return tables, frame, file
		}
		file = file[end:]
	}
}

func TestJPEGHeadersAreRebuilt(t *testing.T) {
	for _, quality := range []int{20, 75} {
		file := jpegImage(t, quality)
		tables, frame, scan := segments(file)
		for name, packets := range map[string][]media.Packet{
			"tables in band":  encode(t, &rtpmjpeg.Encoder{PayloadMaxSize: payloadSize}, 0, file),
			"a quality":       at(0, slices.Concat([]byte{0, 0, 0, 0, 1, byte(quality), 8, 6}, scan[14:])),
			"restart markers": at(0, slices.Concat([]byte{0, 0, 0, 0, 65, byte(quality), 8, 6, 0, 4, 0xff, 0xff}, scan[14:])),
			"the whole file":  at(0, slices.Concat([]byte{0, 0, 0, 0, 1, 1, 0, 0}, file)),
		} {
			unit := play(t, "JPEG", packets).Units[0].Data
			gotTables, gotFrame, gotScan := segments(unit)
			if !bytes.Equal(gotTables, tables) || !bytes.Equal(gotFrame, frame) || !bytes.Equal(gotScan, scan) ||
				bytes.Contains(unit, []byte{0xff, 0xdd, 0, 4, 0, 4}) != (name == "restart markers") {
				t.Errorf("quality %d with %s: got %.200x", quality, name, unit)
			}
		}
	}
}

func TestLargeJPEGTakesItsSizeFromTheSDP(t *testing.T) {
	for name, value := range map[string]string{"x-dimensions": "2560,1440", "framesize": "26 2560-1440"} {
		track := resolve("JPEG")
		track.Attributes = map[string]string{name: value}
		d, err := depacketize.New(track, depacketize.Options{})
		testkit.Must(t, err)
		var got st.Recorder
		push(d, &got, at(0, []byte{0, 0, 0, 0, 1, 50, 0, 0, 0x55}))
		d.Flush(&got)
		if _, frame, _ := segments(got.Units[0].Data); binary.BigEndian.Uint32(frame[5:]) != 1440<<16|2560 {
			t.Errorf("%s: got the frame header %x", name, frame)
		}
	}
}

func TestMPEG4VideoPlaysInTheGenericFormat(t *testing.T) {
	track := &media.Track{Kind: media.Video, Encoding: "MPEG4-GENERIC", Params: map[string]string{"mode": "generic", "sizelength": "16"}}
	depacketize.Resolve(track)
	d, err := depacketize.New(track, depacketize.Options{})
	testkit.Must(t, err)
	var got st.Recorder
	picture, header := st.MPEG4Picture(i, 99), []byte{0, 16, 0, 99}
	push(d, &got, at(0, slices.Concat(header, picture[:50]), slices.Concat(header, picture[50:])))
	d.Flush(&got)
	got.Expect(t, "0k", picture)
}

// mangle returns the packets, and then many damaged copies.
func mangle(packets []media.Packet) []media.Packet {
	random := rand.New(rand.NewPCG(1, 2))
	out := slices.Clone(packets)
	for range 1000 {
		packet := packets[random.IntN(len(packets))]
		packet.Payload = bytes.Clone(packet.Payload[:1+random.IntN(len(packet.Payload))])
		packet.Payload[random.IntN(min(len(packet.Payload), 12))] = byte(random.Uint32())
		packet.Lost, packet.Restart, packet.Marker = random.IntN(8)/7, random.IntN(50) == 0, random.IntN(2) == 0
		packet.Timestamp += 1e6
		out = append(out, packet)
	}
	return out
}

func TestJunkAllocatesNothingAndPlaybackResumes(t *testing.T) {
	for _, s := range streams(t) {
		d, sink, junk := open(t, s.description), &st.Checker{T: t}, mangle(s.packets)
		codec := resolve(s.description).Codec
		allocations := allocs.Count(func() {
			for n := range junk {
				depacketize.Inspect(codec, junk[n].Payload)
				d.Push(&junk[n], sink)
			}
			d.Flush(sink)
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", s.name, allocations)
		}
		var got st.Recorder
		push(d, &got, s.packets)
		d.Flush(&got)
		whole := play(t, s.description, s.packets).Units
		if last := whole[len(whole)-1].Data; len(got.Units) == 0 || !bytes.HasSuffix(got.Units[len(got.Units)-1].Data, last[len(last)/2:]) {
			t.Errorf("%s: got %q after the junk", s.name, &got)
		}
	}
}

// A fuzzed sequence holds, for each packet, flags, a length and the payload.
func encodeSequence(packets []media.Packet) (data []byte) {
	for _, packet := range packets {
		flags := byte(packet.Timestamp % 15 << 4)
		if packet.Marker {
			flags |= 1
		}
		data = append(binary.BigEndian.AppendUint16(append(data, flags), uint16(len(packet.Payload))), packet.Payload...)
	}
	return data
}

func decodeSequence(data []byte) (packets []media.Packet) {
	for len(data) >= 3 {
		flags, end := data[0], min(3+int(binary.BigEndian.Uint16(data[1:])), len(data))
		packets = append(packets, media.Packet{
			Payload: data[3:end:end], Sequence: uint16(len(packets)), Timestamp: uint32(flags >> 4),
			Marker: flags&1 != 0, Restart: flags&2 != 0, Lost: int(flags >> 2 & 3),
		})
		data = data[end:]
	}
	return packets
}

// FuzzFormats varies the SDP as well as the packets, so its seeds reach every format.
func FuzzFormats(f *testing.F) {
	for _, s := range streams(f) {
		f.Add(s.description, encodeSequence(s.packets))
	}
	f.Add("H264 sprop-parameter-sets="+sprop(st.SPS(8), st.PPS()), []byte{})
	f.Add("MP2T", encodeSequence(at(0, st.Fill([]byte{0x47, 0x40, 0, 0x10, 0}, 188))))
	f.Add("JPEG", encodeSequence(at(0, extended(0xffd8, jpegImage(f, 50)[2:158], st.Fill([]byte{0, 0, 0, 0, 1, 50, 0, 0}, 30)))))
	f.Fuzz(func(t *testing.T, description string, sequence []byte) {
		packets, track := decodeSequence(sequence), resolve(description)
		depacketize.Guess(96, packets)
		if filled := slices.DeleteFunc(slices.Clone(packets), func(p media.Packet) bool { return len(p.Payload) == 0 }); track.Skipped == "" {
			depacketize.Renumber([]*media.Track{track}, 97, filled)
			depacketize.Recode(track, []*media.Track{track}, filled)
		}
		d, err := depacketize.New(track, depacketize.Options{})
		if (err != nil) != (track.Skipped != "") {
			t.Fatalf("Skipped is %q, but New says %v", track.Skipped, err)
		}
		if err == nil {
			sink := &st.Checker{T: t}
			for _, packet := range packets {
				depacketize.Inspect(track.Codec, packet.Payload)
				d.Push(&packet, sink)
			}
			d.Flush(sink)
		}
	})
}

func BenchmarkH264(b *testing.B) {
	payload := make([]byte, 1400)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload)
	first, middle := slices.Concat([]byte{0x7c, 0x85, 0x88}, payload), slices.Concat([]byte{0x7c, 5}, payload)
	packets := at(0, append([][]byte{first}, slices.Repeat([][]byte{middle}, 29)...)...)
	d, sink := open(b, "H264"), &st.Checker{T: b}
	b.SetBytes(int64(len(payload)))
	for n := 0; b.Loop(); n++ {
		packet := &packets[n%len(packets)]
		packet.Timestamp = uint32(n / len(packets))
		d.Push(packet, sink)
	}
}
