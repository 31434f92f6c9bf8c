package jitterbuffer_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

// payloadRecorder keeps the payloads that a jitter buffer delivers.
type payloadRecorder [][]byte

func (r *payloadRecorder) Packet(p *media.Packet)                     { *r = append(*r, bytes.Clone(p.Payload)) }
func (*payloadRecorder) Late(uint32, syncengine.Time)                 {}
func (*payloadRecorder) SenderReport(uint64, uint32, syncengine.Time) {}
func (*payloadRecorder) Deadline(uint32) (syncengine.Time, bool)      { return 0, false }
func (*payloadRecorder) Buffer() (level, target time.Duration)        { return 0, 0 }

func TestCamerasPayloadsComeThroughWhole(t *testing.T) {
	nal := bytes.Repeat([]byte{0x65}, media.MaxInterleavedBytes-packet.RTPHeaderBytes)
	segments, jpeg := []byte{0xff, 0xfe, 0, 2}, make([]byte, 20)
	for codec, c := range map[media.Codec]struct {
		sent packet.RTP
		want []byte
	}{
		media.H264:  {packet.RTP{Payload: nal}, nal},
		media.MJPEG: {packet.RTP{Profile: packet.JPEGStart, Extensions: segments, Payload: jpeg}, slices.Concat([]byte{0xff, 0xd8, 0, 1}, segments, jpeg)},
	} {
		var got payloadRecorder
		stream := jitterbuffer.New(jitterbuffer.Config{Track: &media.Track{Kind: media.Video, Codec: codec, ClockRate: 90000}, Output: &got})
		for _, c.sent.Sequence = range []uint16{1, 2, 4, 3} { // one has to wait
			stream.RTP(c.sent.Append(nil), 1e9)
		}
		if stream.Flush(); !slices.EqualFunc(got, slices.Repeat([][]byte{c.want}, 4), bytes.Equal) {
			t.Errorf("%s: %d packets came, or they differ", codec, len(got))
		}
	}
}
