package depacketize

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// Plausible reports whether a payload could be of a codec. Fresh says that it
// has a new timestamp. It is cheap, and true wherever one packet cannot tell.
func Plausible(codec media.Codec, payload []byte, fresh bool) bool {
	if len(payload) == 0 {
		return true
	}
	switch codec {
	case media.H264:
		return couldBeH264(payload) && !isTransport(payload) // whose sync byte could start an SPS
	case media.H265:
		return couldBeH265(payload)
	case media.MJPEG:
		return len(payload) > jpegHeaderBytes && payload[0] <= 3 && payload[4]&^jpegRestartType <= 1 && (!fresh || jpegOffset(payload) == 0)
	case media.MPEG4:
		return !fresh || bytes.HasPrefix(payload, []byte{0, 0, 1})
	case media.MPEGTS:
		return payload[0] == 0x47 || len(payload) > 4 && payload[4] == 0x47
	case media.PCMA, media.PCMU, media.G726, media.G726LE:
		return !isOneAACFrame(payload)
	}
	return true
}

// isOneAACFrame looks for a single AU header of AAC-hbr that gives the payload's length.
func isOneAACFrame(payload []byte) bool {
	return len(payload) > 4 && binary.BigEndian.Uint32(payload) == 16<<16|uint32(len(payload)-4)<<3
}

// Recode returns the track that packets show in place of current, or nil unless
// every one fits another codec. It allocates only if they do. The packets may
// be encrypted, so only the formats that chance cannot imitate are tried.
func Recode(current *media.Track, described []*media.Track, packets []media.Packet) *media.Track {
	codec, encoding := media.Codec(""), ""
	switch {
	case len(packets) < enough:
	case current.Kind == media.Audio:
		if every(packets, isOneAACFrame) {
			return inPlaceOf(described, current.PayloadType, recogniseByRate(packets))
		}
	case every(packets, isTransport):
		codec, encoding = media.MPEGTS, "MP2T"
	case isJPEG(packets):
		codec, encoding = media.MJPEG, "JPEG"
	case every(packets, couldBeH264) && isVideo(packets, media.H264):
		codec, encoding = media.H264, "H264"
	case every(packets, couldBeH265) && isVideo(packets, media.H265):
		codec, encoding = media.H265, "H265"
	case isMPEG4(packets):
		codec, encoding = media.MPEG4, "MP4V-ES"
	}
	if codec == "" || codec == current.Codec {
		return nil
	}
	return inPlaceOf(described, current.PayloadType, &media.Track{Encoding: encoding})
}

func isMPEG4(packets []media.Packet) bool {
	pictures := 0
	for _, p := range packets {
		if isMPEG4Picture(p.Payload) {
			pictures++
		}
	}
	return pictures >= 2
}

// Renumber returns the track for packets whose payload type none of the
// described formats has, or nil while their content or static type leaves doubt.
func Renumber(described []*media.Track, payloadType uint8, packets []media.Packet) *media.Track {
	if len(packets) < enough {
		return nil
	}
	if static, ok := staticTypes[payloadType]; ok && static.kind == media.Audio && described[0].Kind == media.Audio {
		return inPlaceOf(described, payloadType, &media.Track{})
	}
	var fitting []*media.Track
	for _, t := range described {
		if t.Skipped == "" && t.Kind == media.Audio && fitsSound(t, packets) {
			fitting = append(fitting, t)
		}
	}
	switch len(fitting) {
	case 0:
		return inPlaceOf(described, payloadType, recognise(packets))
	case 1:
		track := *fitting[0]
		track.PayloadType = payloadType
		return &track
	}
	return nil // A-law and µ-law, say
}

// fitsSound reports whether payloads have the lengths that a format gives their timestamps.
func fitsSound(t *media.Track, packets []media.Packet) bool {
	switch bits := sampleBits(t) * t.Channels; {
	case bits > 0:
		return spans(packets, func(payload []byte) int { return 8 * len(payload) / bits })
	case t.Encoding == "MPEG4-GENERIC":
		layout := auLayoutOf(t)
		return every(packets, func(payload []byte) bool {
			headers, bits, data, ok := layout.split(payload)
			size := 0
			for ok && headers.Position() < bits && size <= len(data) && !headers.Failed() {
				n := layout.readSize(&headers, size == 0)
				size, ok = size+n, n > 0
			}
			return ok && size > 0 && size == len(data)
		})
	case t.Codec == media.Opus:
		return spans(packets, bitstream.OpusSamples)
	}
	return false
}

// inPlaceOf gives a recognised format the addresses and feedback of the
// described one, and where the SDP has the same codec, its parameters too.
func inPlaceOf(described []*media.Track, payloadType uint8, found *media.Track) *media.Track {
	if found == nil {
		return nil
	}
	found.PayloadType = payloadType
	if Resolve(found); found.Skipped != "" || (found.Kind == media.Audio) != (described[0].Kind == media.Audio) {
		return nil
	}
	same := slices.IndexFunc(described, func(t *media.Track) bool {
		return t.Skipped == "" && t.Encoding == found.Encoding && (t.Kind != media.Audio || t.ClockRate == found.ClockRate)
	})
	track := *described[max(same, 0)]
	if track.PayloadType = payloadType; same < 0 {
		track.Kind, track.Codec, track.Encoding, track.Params, track.Config = found.Kind, found.Codec, found.Encoding, found.Params, found.Config
		track.ClockRate, track.SampleRate, track.Channels = found.ClockRate, found.SampleRate, found.Channels
		track.BitsPerSample = found.BitsPerSample
	}
	return &track
}
