package depacketize

import (
	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// H.265: RFC 7798, sections 4.4.1 (single NAL unit), 4.4.2 (AP) and 4.4.3 (FU).
//
//	        +-+---------+-------+-----+
//	single  |F| 0 to 47 | layer | TID | [DONL] rest of the NAL unit
//	AP      |F|   48    | layer | TID | [DONL] size:16 | NAL unit | [DOND] size:16 ...
//	FU      |F|   49    | layer | TID |S|E| type:6 | [DONL, if S] fragment
//	        +-+---------+-------+-----+
const (
	h265Aggregate = 48
	h265Fragment  = 49
)

func configureH265(t *media.Track) error {
	t.Config = parameterSets(t, "sprop-vps", "sprop-sps", "sprop-pps")
	return nil
}

func openH265(t *media.Track, _ Options) Depacketizer {
	v := newVideo(t, inspectH265, unpackH265)
	if number(t, "sprop-max-don-diff") > 0 {
		return &numberedH265{video: v, payload: realtime.Untouched[byte](media.MaxInterleavedBytes)[:0]}
	}
	return v
}

func h265FragmentOf(payload []byte) fragment {
	return fragment{[2]byte{payload[0]&0x81 | payload[2]&0x3f<<1, payload[1]}, 2, payload[2], payload[3:]}
}

func unpackH265(payload []byte, frame *bitstream.Assembler) bool {
	payload = bitstream.TrimStartCode(payload)
	if len(payload) < 2 || payload[0]&0x80 != 0 {
		return false
	}
	switch kind := payload[0] >> 1; {
	case kind < h265Aggregate:
		writeNAL(frame, payload)
	case kind == h265Aggregate:
		return unpackAggregated(payload[2:], frame)
	case kind == h265Fragment && len(payload) >= 3:
		f := h265FragmentOf(payload)
		f.unpack(frame)
	case kind == h265Fragment:
		return false
	}
	return true // the types above are for receivers to ignore
}

func inspectH265(payload []byte) Hint {
	payload = bitstream.TrimStartCode(payload)
	if len(payload) < 3 {
		return Hint{}
	}
	switch payload[0] >> 1 {
	case h265Aggregate:
		return inspectAggregated(media.H265, payload[2:])
	case h265Fragment:
		f := h265FragmentOf(payload)
		return f.inspect(media.H265)
	}
	return inspectNAL(media.H265, payload)
}

// numberedH265 removes the decoding order numbers from each payload. It takes
// the NAL units in the order in which they were sent.
type numberedH265 struct {
	*video
	packet  media.Packet
	payload []byte
}

func (n *numberedH265) Push(p *media.Packet, sink media.UnitSink) {
	n.packet = *p
	if in := p.Payload; len(in) >= 5 {
		switch kind := in[0] >> 1; {
		case kind == h265Aggregate:
			n.payload = append(n.payload[:0], in[:2]...)
			for body := in[4:]; len(body) > 0; {
				_, rest, _ := cutAggregated(body)
				n.payload = append(n.payload, body[:len(body)-len(rest)]...)
				body = rest[min(1, len(rest)):]
			}
			n.packet.Payload = n.payload
		case kind != h265Fragment:
			n.packet.Payload = append(append(n.payload[:0], in[:2]...), in[4:]...)
		case in[2]&fragmentStart != 0:
			n.packet.Payload = append(append(n.payload[:0], in[:3]...), in[5:]...)
		}
	}
	n.video.Push(&n.packet, sink)
}
