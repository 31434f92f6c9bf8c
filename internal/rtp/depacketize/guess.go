package depacketize

import (
	"bytes"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/mpegts"
)

// Guess describes a stream that came with no SDP, from its payload type or else
// from the content of its first packets, in order of arrival. It returns a
// resolved track, or nil while it is unsure; 64 packets are enough where any are.
func Guess(payloadType uint8, packets []media.Packet) *media.Track {
	t := &media.Track{}
	if _, static := staticTypes[payloadType]; !static {
		packets = slices.DeleteFunc(slices.Clone(packets), func(p media.Packet) bool { return len(p.Payload) == 0 })
		if t = recognise(packets); t == nil {
			return nil
		}
	}
	t.PayloadType = payloadType
	Resolve(t)
	return t
}

// enough is the number of packets that must fit a pattern which chance could produce.
const enough = 8

func recognise(packets []media.Packet) *media.Track {
	switch {
	case len(packets) < 2:
		return nil
	case every(packets, isTransport):
		return &media.Track{Encoding: "MP2T"}
	case isFramed(packets, media.MPEGAudio, splitMPEGAudio):
		return &media.Track{Encoding: "MPA"}
	case isFramed(packets, media.AC3, splitAC3):
		return describeAC3(packets)
	case some(packets, isMPEGPicture):
		return &media.Track{Encoding: "MPV"}
	case isJPEG(packets):
		return &media.Track{Encoding: "JPEG"}
	}
	if t := recogniseAMR(packets); t != nil { // its first byte can pass for Opus's
		return t
	}
	switch {
	case spans(packets, bitstream.OpusSamples):
		return &media.Track{Encoding: "OPUS"}
	case some(packets, isVP8KeyFrame):
		return &media.Track{Encoding: "VP8"}
	case every(packets, couldBeH264) && isVideo(packets, media.H264):
		return &media.Track{Encoding: "H264"}
	case every(packets, couldBeH265) && isVideo(packets, media.H265):
		return &media.Track{Encoding: "H265"}
	case some(packets, isMPEG4Picture):
		return &media.Track{Encoding: "MP4V-ES"}
	case isVideo(packets, media.H263):
		return &media.Track{Encoding: "H263-2000"}
	}
	return recogniseByRate(packets)
}

func some(packets []media.Packet, fits func(payload []byte) bool) bool {
	return slices.ContainsFunc(packets, func(p media.Packet) bool { return fits(p.Payload) })
}

func every(packets []media.Packet, fits func(payload []byte) bool) bool {
	return !some(packets, func(payload []byte) bool { return !fits(payload) })
}

// inSequence yields the pairs of packets with nothing missing between them.
func inSequence(packets []media.Packet) func(yield func(before, after *media.Packet) bool) {
	return func(yield func(before, after *media.Packet) bool) {
		for i := 1; i < len(packets); i++ {
			if packets[i].Sequence == packets[i-1].Sequence+1 && !yield(&packets[i-1], &packets[i]) {
				return
			}
		}
	}
}

// isVideo reports whether pictures begin where the timestamps say that they do.
func isVideo(packets []media.Packet, codec media.Codec) bool {
	starts, continuations := 0, 0
	for before, p := range inSequence(packets) {
		switch hint := Inspect(codec, p.Payload); {
		case hint.Continues && p.Timestamp != before.Timestamp:
			return false
		case hint.Continues:
			continuations++
		case hint.Starts:
			starts++
		}
	}
	// Sound never shares a timestamp between packets, but its bytes can pass for a header.
	return starts >= 2*enough || starts > 0 && continuations >= enough/2 ||
		codec != media.H263 && continuations >= 4*enough
}

// isTransport insists on whole packets: parity packets hold sync bytes too.
func isTransport(payload []byte) bool {
	return len(payload)%mpegts.PacketBytes == 0 && mpegts.Recognise(payload)
}

func couldBeH264(payload []byte) bool {
	const usualTypes = 1<<1 | 0xff<<5 | 1<<14 | 1<<h264Aggregate | 1<<h264Fragment
	payload = bitstream.TrimStartCode(payload)
	return len(payload) > 0 && payload[0] < 0x80 && uint32(usualTypes)>>(payload[0]&0x1f)&1 != 0
}

func couldBeH265(payload []byte) bool {
	const usualTypes = 0x3ff | 0x3f<<16 | 0x1ff<<32 | 1<<h265Aggregate | 1<<h265Fragment
	payload = bitstream.TrimStartCode(payload)
	return len(payload) >= 2 && payload[0]&0x81 == 0 && payload[1] >= 1 && payload[1] <= 7 &&
		uint64(usualTypes)>>(payload[0]>>1)&1 != 0
}

func isVP8KeyFrame(payload []byte) bool {
	hint, data := parseVP8(payload)
	return hint.Key && len(data) > 10 && bytes.Equal(data[3:6], []byte{0x9d, 0x01, 0x2a})
}

func isMPEG4Picture(payload []byte) bool {
	return bytes.HasPrefix(payload, []byte{0, 0, 1, 0xb6}) || bytes.HasPrefix(payload, []byte{0, 0, 1, 0xb0})
}

// isMPEGPicture looks for a sequence header, or for a picture header that the payload's own header repeats.
func isMPEGPicture(payload []byte) bool {
	data, ok := mpegVideoData(payload)
	if !ok || payload[0]&0xf8 != 0 || len(data) < 6 || !bytes.HasPrefix(data, []byte{0, 0, 1}) {
		return false
	}
	const picture, sequence = 0, 0xb3
	kind := payload[2] & 7
	return data[3] == sequence || data[3] == picture && kind >= 1 && kind <= 3 && kind == data[5]>>3&7 && payload[1] == data[4]<<2|data[5]>>6
}

// isJPEG reports whether each fragment's offset follows from the length of the one before.
func isJPEG(packets []media.Packet) bool {
	following := 0
	for before, p := range inSequence(packets) {
		if min(len(before.Payload), len(p.Payload)) <= jpegHeaderBytes || p.Payload[4]&^jpegRestartType > 1 {
			return false
		}
		headers := len(before.Payload) - (jpegOffset(p.Payload) - jpegOffset(before.Payload))
		if p.Timestamp == before.Timestamp && headers >= jpegHeaderBytes && headers < len(before.Payload) && bytes.Equal(before.Payload[4:8], p.Payload[4:8]) {
			following++
		} else if p.Timestamp == before.Timestamp || jpegOffset(p.Payload) != 0 {
			return false
		}
	}
	return following >= enough
}
