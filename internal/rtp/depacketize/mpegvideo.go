package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// MPEG-1 and MPEG-2 video: RFC 2250 section 3.4. Some senders leave the header
// all zeros, so the data has the last word.
//
//	+-----+-+-------+--+-+-+-+-+-----+---------+
//	| MBZ |T| TR:10 |AN|N|S|B|E| P:3 | vectors | [MPEG-2 header, if T] data
//	+-----+-+-------+--+-+-+-+-+-----+---------+

func openMPEGVideo(t *media.Track, _ Options) Depacketizer {
	return newVideo(t, inspectMPEGVideo, unpackMPEGVideo)
}

func mpegVideoData(payload []byte) (data []byte, ok bool) {
	size := 4
	if len(payload) >= 8 && payload[0]&0x04 != 0 {
		size = 8 + 4*int(payload[7]&1) // D: composite display information
		if extended := payload[4]&0x40 != 0; extended && size < len(payload) {
			size += 4 * int(payload[size])
		}
	}
	if size >= len(payload) {
		return nil, false
	}
	return payload[size:], true
}

func unpackMPEGVideo(payload []byte, frame *bitstream.Assembler) bool {
	data, ok := mpegVideoData(payload)
	frame.Write(data)
	return ok
}

func inspectMPEGVideo(payload []byte) Hint {
	data, ok := mpegVideoData(payload)
	if !ok {
		return Hint{}
	}
	hint := inspectStream(media.MPEGVideo, data)
	if hint.Continues {
		hint = bitstream.MPEGPicture(payload[2] & 7)
		hint.Continues = true
	}
	return hint
}

// inspectStream describes a piece of a stream with start codes, cut anywhere.
func inspectStream(codec media.Codec, data []byte) Hint {
	if len(bitstream.TrimStartCode(data)) == len(data) {
		return Hint{Continues: len(data) > 0}
	}
	return bitstream.Inspect(codec, data)
}
