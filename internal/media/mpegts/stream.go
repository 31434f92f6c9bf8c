package mpegts

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// content is what an elementary stream carries.
type content struct {
	kind  media.Kind
	codec media.Codec // empty if it cannot play
	name  string
}

// stream is one entry of a programme map.
type stream struct {
	content
	streamType byte
	pid        uint16
	language   [3]byte
	// supplementary marks audio description, or other sound that is not the main service.
	supplementary bool
}

var (
	ac3  = content{media.Audio, media.AC3, "AC3"}
	eac3 = content{media.Audio, media.EAC3, "EAC3"}
	h265 = content{media.Video, media.H265, "H265"}
	dts  = content{media.Audio, "", "DTS"}
)

// contentByType follows H.222.0 table 2-34 and ATSC A/53.
var contentByType = map[byte]content{
	0x01: {media.Video, media.MPEGVideo, "MPV"},
	0x02: {media.Video, media.MPEGVideo, "MPV"},
	0x03: {media.Audio, media.MPEGAudio, "MPA"},
	0x04: {media.Audio, media.MPEGAudio, "MPA"},
	0x0f: {media.Audio, media.AAC, "AAC"},
	0x10: {media.Video, media.MPEG4, "MP4V-ES"},
	0x11: {media.Audio, media.AACLATM, "MP4A-LATM"},
	0x1b: {media.Video, media.H264, "H264"},
	0x24: h265,
	0x33: {media.Video, "", "H266"},
	0x42: {media.Video, "", "AVS"},
	0x81: ac3,
	0x82: dts,
	0x86: {media.Other, "", "SCTE-35"},
	0x87: eac3,
	0xea: {media.Video, "", "VC1"},
}

// contentByDescriptor names private streams as DVB does (EN 300 468).
var contentByDescriptor = map[byte]content{
	0x56: {media.Other, "", "TELETEXT"},
	0x59: {media.Other, "", "SUBTITLES"},
	0x6a: ac3,
	0x7a: eac3,
	0x7b: dts,
}

// contentByRegistration names private streams by their format identifier.
var contentByRegistration = map[string]content{
	"AC-3": ac3,
	"EAC3": eac3,
	"HEVC": h265,
	"Opus": {media.Audio, media.Opus, "OPUS"},
	"BSSD": {media.Audio, media.S302M, "SMPTE-302M"},
}

func parseStream(streamType byte, pid uint16, descriptors []byte) stream {
	const registration, language, extension, opusChannels = 0x05, 0x0a, 0x7f, 0x80
	s := stream{content: contentByType[streamType], streamType: streamType, pid: pid}
	for len(descriptors) >= 2 {
		end := min(2+int(descriptors[1]), len(descriptors))
		tag, body := descriptors[0], descriptors[2:end]
		s.supplementary = s.supplementary || marksSupplementary(tag, body)
		switch descriptors = descriptors[end:]; {
		case tag == language && len(body) >= 3:
			s.language = [3]byte(body)
		case tag == extension && s.codec == media.Opus && len(body) >= 2 && body[0] == opusChannels && body[1] > 2:
			s.content = content{media.Audio, "", "MULTIOPUS"}
		case s.kind != "":
		case tag == registration && len(body) >= 4:
			s.content = contentByRegistration[string(body[:4])]
		default:
			s.content = contentByDescriptor[tag]
		}
	}
	return s
}

// marksSupplementary reads a descriptor's kind of audio service.
func marksSupplementary(tag byte, body []byte) bool {
	if len(body) < 2 {
		return false
	}
	switch tag {
	case 0x0a: // ISO 639 language, whose audio_type is 2 for the hard of hearing and 3 for the blind
		code := body[:min(3, len(body))]
		return len(body) > 3 && (body[3] == 2 || body[3] == 3) || bytes.EqualFold(code, []byte("nar")) || bytes.EqualFold(code, []byte("qad"))
	case 0x7f: // DVB supplementary audio, with its editorial_classification (EN 300 468 section 6.4.11)
		return body[0] == 0x06 && body[1]>>2&0x1f != 0
	case 0x6a, 0x7a: // DVB AC-3 and E-AC-3, with the service type in component_type (annex D)
		return body[0]&0x80 != 0 && body[1]>>3&7 != 0
	case 0x81: // ATSC AC-3, with bsmod (A/52 annex A)
		return len(body) > 2 && body[2]>>5 != 0
	}
	return false
}

// languageCode returns the stream's ISO 639-2 code, or nothing if it is not one.
func (s stream) languageCode() string {
	code := strings.ToLower(string(s.language[:]))
	if strings.Trim(code, "abcdefghijklmnopqrstuvwxyz") != "" {
		return ""
	}
	return code
}

// track describes the stream. Its Params hold its "pid", and any "language" and "role".
func (s stream) track(chosen bool) *media.Track {
	t := &media.Track{
		Kind: s.kind, Codec: s.codec, Encoding: s.name, ClockRate: ClockRate,
		Params: map[string]string{"pid": strconv.Itoa(int(s.pid))},
	}
	if code := s.languageCode(); code != "" {
		t.Params["language"] = code
	}
	if s.codec == media.Opus {
		t.SampleRate, t.Channels = 48000, 2
	}
	if s.supplementary && s.kind == media.Audio {
		t.Params["role"] = "supplementary"
	}
	if s.kind == "" {
		t.Kind, t.Encoding = media.Other, fmt.Sprintf("TYPE-%02X", s.streamType)
	}
	switch {
	case t.Kind == media.Other:
		t.Skipped = "it is not a known kind of sound or picture"
	case s.codec == "":
		t.Skipped = fmt.Sprintf("the %s format %s is not supported", s.kind, s.name)
	case !chosen:
		t.Skipped = fmt.Sprintf("it is not the chosen %s track", s.kind)
	}
	return t
}
