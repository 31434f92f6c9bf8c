package syncsim

import (
	"bytes"
	"context"
	"slices"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mpegts/codecs"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// tape is a recording of one track.
type tape struct {
	track     *media.Track
	datagrams [][]byte
	times     []time.Duration
}

func newTape(payloadType uint8, encoding string) *tape {
	track := &media.Track{PayloadType: payloadType, Encoding: encoding, ClockRate: pictureRate}
	depacketize.Resolve(track)
	return &tape{track: track}
}

func (t *tape) add(at time.Duration, timestamp int, payload []byte) {
	p := packet.RTP{PayloadType: t.track.PayloadType, SSRC: 2, Marker: true, Sequence: uint16(len(t.times)), Timestamp: uint32(timestamp), Payload: payload}
	t.datagrams, t.times = append(t.datagrams, p.Append(nil)), append(t.times, at)
}

func (t *tape) Run(_ context.Context, sink media.Sink) error {
	sink.Describe(media.Description{Tracks: []*media.Track{t.track}})
	for i, datagram := range t.datagrams {
		sink.RTP(0, datagram, start.Add(t.times[i]))
	}
	return nil
}

func TestRecordedBFramesNeedTheirReorderingTime(t *testing.T) {
	recorded := newTape(96, "H264")
	recorded.add(0, 0, []byte{keyNAL, iSlice, filler})
	for n := 1; n < 200; n++ { // P B B P B B
		nal := [][]byte{{disposableNAL, bSlice, filler}, {referenceNAL, pSlice, filler}, {disposableNAL, bSlice, filler}}[n%3]
		recorded.add(time.Duration(n)*40*ms, 3600*(n+[]int{-1, 2, -1}[n%3]), nal)
	}
	late := func(latency time.Duration) int {
		r := play(t, func(s *Scenario) {
			s.Recording, s.Settle, s.Duration, s.Engine.Latency = recorded, 4*second, 7*second, latency
		})
		if r.Shown == 0 {
			t.Fatal("nothing was shown")
		}
		return r.Late + r.Missed
	}
	if short, enough := late(20*ms), late(60*ms); short == 0 || enough > 0 {
		t.Errorf("%d late at 20 ms, %d at 60 ms", short, enough)
	}
}

// broadcast is 12 s of MPEG-TS with a picture and a frame of sound every 24 ms. edit may change each pair.
func broadcast(t *testing.T, edit func(n int, pictureStamp *int64, sound []byte) []byte) *tape {
	var muxed bytes.Buffer
	video, audio := &mpegts.Track{Codec: &codecs.H264{}}, &mpegts.Track{Codec: &codecs.MPEG1Audio{}}
	w := &mpegts.Writer{W: &muxed, Tracks: []*mpegts.Track{video, audio}}
	testkit.Must(t, w.Initialize())
	recorded := newTape(33, "MP2T")
	for n := range 500 {
		stamp, nals := int64(90000+2160*n), [][]byte{{referenceNAL, pSlice, filler}}
		if n%25 == 0 {
			nals = [][]byte{st.SPS(8), st.PPS(), st.Slice{IDR: true, Size: 40}.NAL()}
		}
		shown := stamp
		sound := edit(n, &shown, append([]byte{0xff, 0xfd, 0x44, 0x00}, make([]byte, 188)...)) // layer II, 64 kbit/s, 48 kHz
		testkit.Must(t, w.WriteH264(video, shown, min(stamp, shown), nals))
		testkit.Must(t, w.WriteMPEG1Audio(audio, stamp, [][]byte{sound}))
		for payload := range slices.Chunk(muxed.Bytes(), 7*188) {
			recorded.add(time.Duration(n)*24*ms, int(stamp), payload)
		}
		muxed.Reset()
	}
	return recorded
}

func playBroadcast(t *testing.T, edit func(n int, pictureStamp *int64, sound []byte) []byte) *Result {
	return play(t, func(s *Scenario) { s.Recording, s.Settle, s.Duration = broadcast(t, edit), 4*second, 11*second })
}

func TestOneTransportStreamPictureStampedAheadHoldsUpNoOther(t *testing.T) {
	for _, ahead := range []int64{45000, 10 * 90000, 3600 * 90000} {
		r := playBroadcast(t, func(n int, stamp *int64, sound []byte) []byte {
			if n == 210 {
				*stamp += ahead
			}
			return sound
		})
		atMost(t, "freeze", r.LongestFreeze, 50*ms)
		atMost(t, "pictures short", 7000/24-r.Shown, 2)
		atMost(t, "concealed sound", r.Concealed, 0)
	}
}

func TestOneBadMPEGAudioHeaderCostsOnlyItsOwnFrame(t *testing.T) {
	for name, header := range map[string][]byte{"32 kHz": {0xff, 0xfd, 0x48, 0}, "44.1 kHz": {0xff, 0xfd, 0x40, 0}, "mono": {0xff, 0xfd, 0x44, 0xc0}} {
		r := playBroadcast(t, func(n int, _ *int64, sound []byte) []byte {
			if n == 210 {
				return append(header, make([]byte, map[byte]int{0x48: 288, 0x40: 208, 0x44: 192}[header[2]]-4)...)
			}
			return sound
		})
		if r.Report.Audio.SecondsPlayed < 10 || r.Concealed > 25*ms || r.Missed > 0 {
			t.Errorf("%s: %.1f s played, %v concealed, %d pictures missed", name, r.Report.Audio.SecondsPlayed, r.Concealed, r.Missed)
		}
	}
}
