package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// H.264: RFC 6184, sections 5.6 (single NAL unit), 5.7.1 (STAP-A) and 5.8 (FU-A).
//
//	        +-+---+---------+
//	single  |F|NRI| 1 to 23 | rest of the NAL unit
//	STAP-A  |F|NRI|   24    | size:16 | NAL unit | size:16 | NAL unit ...
//	FU-A    |F|NRI|   28    |S|E|R| type:5 | fragment
//	        +-+---+---------+
const (
	h264Aggregate = 24
	h264Fragment  = 28
	h264Reserved  = 30 // and above, which receivers must ignore
)

func configureH264(t *media.Track) error {
	if number(t, "packetization-mode") == 2 && t.Params["sprop-interleaving-depth"] != "" {
		return errInterleaved
	}
	t.Config = parameterSets(t, "sprop-parameter-sets")
	return nil
}

func openH264(t *media.Track, _ Options) Depacketizer { return newVideo(t, inspectH264, unpackH264) }

func h264FragmentOf(payload []byte) fragment {
	return fragment{[2]byte{payload[0]&0x60 | payload[1]&0x1f}, 1, payload[1], payload[2:]}
}

func unpackH264(payload []byte, frame *bitstream.Assembler) bool {
	payload = bitstream.TrimStartCode(payload)
	if len(payload) == 0 || payload[0]&0x80 != 0 {
		return false
	}
	switch kind := payload[0] & 0x1f; {
	case kind == 0 || kind >= h264Reserved:
	case kind < h264Aggregate:
		writeNAL(frame, payload)
	case kind == h264Aggregate:
		return unpackAggregated(payload[1:], frame)
	case kind == h264Fragment && len(payload) >= 2:
		f := h264FragmentOf(payload)
		f.unpack(frame)
	default:
		return false
	}
	return true
}

func inspectH264(payload []byte) Hint {
	payload = bitstream.TrimStartCode(payload)
	if len(payload) < 2 {
		return Hint{}
	}
	switch payload[0] & 0x1f {
	case h264Aggregate:
		return inspectAggregated(media.H264, payload[1:])
	case h264Fragment:
		f := h264FragmentOf(payload)
		return f.inspect(media.H264)
	}
	return inspectNAL(media.H264, payload)
}
