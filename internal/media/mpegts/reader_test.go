package mpegts

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	oracle "github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/substructs"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/media"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

func TestReadsWhatMediacommonWrites(t *testing.T) {
	var stream bytes.Buffer
	video, audio := &oracle.Track{Codec: &codecs.H264{}}, &oracle.Track{Codec: &codecs.Opus{Desc: &substructs.OpusAudioDescriptor{ChannelConfigCode: 2}}}
	w := &oracle.Writer{W: &stream, Tracks: []*oracle.Track{video, audio}}
	testkit.Must(t, w.Initialize())
	testkit.Must(t, w.WriteH264(video, 97200, 90000, [][]byte{st.SPS(8), st.PPS(), st.Slice{IDR: true, Size: 400}.NAL()}))
	testkit.Must(t, w.WriteOpus(audio, 90000, [][]byte{st.Opus(300), st.Opus(40)}))
	testkit.Must(t, w.WriteH264(video, 100800, 93600, [][]byte{picture(1)[4:]}))
	_, got := read(Choice{}, stream.Bytes(), 7*PacketBytes)
	delimiter := st.AnnexB([]byte{9, 0xf0})
	got.Of(media.Video).Expect(t, "97200k 100800", slices.Concat(delimiter, picture(0)), slices.Concat(delimiter, picture(1)))
	got.Of(media.Audio).Expect(t, "90000 91800", st.Opus(300), st.Opus(40))
}

// broadcast has n pictures and sound frames from start on, and a PCR that is lead earlier.
func broadcast(n, start, lead int) *muxer {
	m := newMuxer()
	for i := range n {
		m.pcr(start + 3600*i - lead)
		m.pes(videoPID, start+3600*i, picture(i))
		m.pes(audioPID, start+2351*i, st.MP2())
	}
	return m
}

func TestDatagramsOfAnyShape(t *testing.T) {
	stream := broadcast(3, 0, 0).data
	var m2ts, dvb []byte
	for packet := range slices.Chunk(stream, PacketBytes) {
		m2ts = slices.Concat(m2ts, []byte{syncByte, 0, 0, 0}, packet)
		dvb = slices.Concat(dvb, packet, bytes.Repeat([]byte{syncByte}, 16))
	}
	for size, data := range map[int][]byte{
		188: stream, 100: stream, 7 * 192: m2ts, 7 * 204: dvb, 1472: slices.Concat(st.Fill(nil, 50), stream),
	} {
		r, got := read(Choice{}, data, size)
		got.Of(media.Video).Expect(t, "0k 3600 7200", picture(0), picture(1), picture(2))
		got.Of(media.Audio).Expect(t, "0 2351 4702", st.MP2(), st.MP2(), st.MP2())
		if r.Malformed() != 0 || size > 100 && !Recognise(data[:size]) {
			t.Errorf("datagrams of %d bytes: %d malformed, or not recognised", size, r.Malformed())
		}
	}
	if Recognise(append(make([]byte, 12), stream[:7*PacketBytes]...)) {
		t.Error("RTP passed for a bare stream")
	}
}

func TestPESBoundariesNeedNotMatchFrames(t *testing.T) {
	m, sound := newMuxer(), bytes.Repeat(st.MP2(), 4)
	m.pcr(0)
	m.pes(videoPID, 0, slices.Concat(picture(0), picture(1), picture(2)[:200]))
	m.pes(audioPID, 0, sound[:1000])
	m.pes(audioPID, 7000, sound[1000:]) // stamps the first frame that begins in it
	m.pes(videoPID, 11000, slices.Concat(picture(2)[200:], picture(3)))
	_, got := m.read(Choice{})
	got.Of(media.Audio).Expect(t, "0 2351 4702 7000", st.MP2(), st.MP2(), st.MP2(), st.MP2())
	got.Of(media.Video).Expect(t, "0k 3600 7200 11000", picture(0), picture(1), picture(2), picture(3))
}

func TestTimestampsWrapAt33Bits(t *testing.T) {
	_, got := broadcast(4, 1<<33-3600, 3600).read(Choice{})
	got.Of(media.Video).Expect(t, "4294963696k 0 3600 7200")
	got.Of(media.Audio).Expect(t, "4294963696 4294966047 1102 3453")
	if want := []uint32{1<<32 - 7200, 1<<32 - 3600, 0, 3600}; !slices.Equal(got.Clocks, want) {
		t.Errorf("got the clocks %d, want %d", got.Clocks, want)
	}
}

func TestClockComesFromDecodingTimesWhenThePCRIsUseless(t *testing.T) {
	const n, lead = 60, 9000
	absent, stopped := newMuxer(), broadcast(2, 0, lead)
	for i := range n {
		absent.pes(videoPID, 3600*i, picture(i))
		stopped.pes(videoPID, 3600*i, picture(i))
	}
	for name, c := range map[string]struct {
		*muxer
		lead uint32
	}{"sound": {broadcast(n, 0, lead), lead}, "far": {broadcast(n, 0, 1e8), 0}, "absent": {absent, 0}, "stopped": {stopped, 0}} {
		if _, got := c.read(Choice{}); len(got.Clocks) == 0 || got.Clocks[len(got.Clocks)-1] != 3600*(n-1)-c.lead {
			t.Errorf("%s PCR: got the clocks %d", name, got.Clocks)
		}
	}
}

func TestSoundWaitsForTheClock(t *testing.T) {
	m := newMuxer()
	m.pes(audioPID, 60000, st.MP2())
	m.pcr(0)
	m.pes(videoPID, 63000, picture(0))
	m.pes(audioPID, 62351, st.MP2())
	_, got := m.read(Choice{})
	if got.Expect(t, "62351 63000k"); !slices.Equal(got.Clocks, []uint32{0}) {
		t.Errorf("got the clocks %d", got.Clocks)
	}
}

func TestContinuityErrors(t *testing.T) {
	packets := slices.Collect(slices.Chunk(broadcast(4, 0, 0).data, PacketBytes))
	const video, audio = 2 + 7 + 2, 2 + 7 + 5 // the middle packets of the second frames
	flagged := bytes.Clone(packets[video])
	flagged[1] |= 0x80
	for name, c := range map[string]struct {
		packets      [][]byte
		video, audio string
	}{
		"video lost":  {slices.Delete(slices.Clone(packets), video, video+1), "0k 3600! ?7200 10800", "0 2351 4702 7053"},
		"video error": {slices.Replace(slices.Clone(packets), video, video+1, flagged), "0k 3600! ?7200 10800", "0 2351 4702 7053"},
		"audio lost":  {slices.Delete(slices.Clone(packets), audio, audio+1), "0k 3600 7200 10800", "0 ?4702 7053"},
		"duplicate":   {slices.Insert(slices.Clone(packets), video, packets[video]), "0k 3600 7200 10800", "0 2351 4702 7053"},
		"cut short":   {packets[:video+1], "0k 3600!", "0"},
	} {
		t.Run(name, func(t *testing.T) {
			_, got := read(Choice{}, slices.Concat(c.packets...), PacketBytes)
			got.Of(media.Video).Expect(t, c.video)
			got.Of(media.Audio).Expect(t, c.audio)
		})
	}
}

func TestLossThatTheCountersCannotSee(t *testing.T) {
	m := broadcast(2, 0, 0)
	r, got := NewReader(Choice{}), new(st.Recorder)
	r.Read(m.data, got)
	r.Lose(16 * PacketBytes)
	m.data = nil
	m.pes(videoPID, 50000, picture(9))
	r.Read(m.data, got)
	r.Flush(got)
	got.Of(media.Video).Expect(t, "0k 3600! ?50000")
}

func TestJunkAllocatesNothing(t *testing.T) {
	random, good := rand.New(rand.NewPCG(1, 2)), broadcast(50, 0, 0).data
	bad := bytes.Clone(good)
	for range 2000 {
		bad[random.IntN(len(bad)/PacketBytes)*PacketBytes+random.IntN(24)] = byte(random.Uint32())
	}
	r, sink := NewReader(Choice{}), &st.Checker{T: t}
	allocations := allocs.Count(func() {
		r.Read(bad, sink)
		sink.Units = 0
		r.Read(good, sink)
	})
	if allocations != 0 || r.Malformed() == 0 || sink.Units < 98 {
		t.Errorf("%v allocations, %d malformed, then %d units", allocations, r.Malformed(), sink.Units)
	}
}

// FuzzReader wraps one input in tables with a true CRC, which the fuzzer could not forge.
func FuzzReader(f *testing.F) {
	f.Add(slices.Concat(entry(6, audioPID, 5, 4, 'O', 'p', 'u', 's', 10, 3, 'e', 'n', 'g'), entry(2, videoPID)), broadcast(2, 0, 0).data, uint8(47))
	f.Add(entry(6, audioPID, 5, 4, 'B', 'S', 'S', 'D'), broadcast(2, 0, 0).data, uint8(48))
	untabled := new(muxer)
	for _, pts := range []int{0, 90000, 93600} {
		untabled.pes(videoPID, pts, picture(0)[:99])
	}
	f.Add([]byte{}, untabled.data, uint8(48))
	r := NewReader(Choice{}) // its buffers are too large to make for each input
	f.Fuzz(func(t *testing.T, entries, stream []byte, size uint8) {
		m := new(muxer)
		m.table(associationPID, associationTable, 1, entries)
		m.associations(1)
		m.programme(1, entries)
		*r = Reader{choice: Choice{AudioTrack: []string{"", "1", "eng"}[size%3]}, pictures: r.pictures, sound: r.sound, aes3: aes3{data: r.aes3.data}}
		r.programme.credit = maxCredit
		r.pictures.Reset(media.H264, nil)
		sink := &st.Checker{T: t}
		if len(entries) > 0 {
			r.Read(m.data, sink)
		}
		for datagram := range slices.Chunk(stream, 4*int(size)+1) {
			if r.Read(datagram, sink); datagram[0] == 1 {
				r.Lose(int(size) * PacketBytes)
			}
		}
		r.Restart(sink)
		if _ = r.Problem(); len(r.Tracks()) > maxStreams {
			t.Fatalf("%d tracks", len(r.Tracks()))
		}
	})
}
