package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
)

// format is one RTP payload format.
type format struct {
	kind  media.Kind
	codec media.Codec
	// clockRate is what is assumed where the SDP gives none.
	clockRate int
	// configure, if not nil, completes a track from its parameters, or says why it cannot play.
	configure func(*media.Track) error
	open      func(*media.Track, Options) Depacketizer
}

// formatOf chooses the payload format by the track's encoding name.
func formatOf(t *media.Track) (format, bool) {
	switch t.Encoding {
	case "H264":
		return format{media.Video, media.H264, 90000, configureH264, openH264}, true
	case "H265", "HEVC":
		return format{media.Video, media.H265, 90000, configureH265, openH265}, true
	case "MPV":
		return format{media.Video, media.MPEGVideo, 90000, nil, openMPEGVideo}, true
	case "MP4V-ES":
		return format{media.Video, media.MPEG4, 90000, configureMPEG4, openMPEG4}, true
	case "H263", "H263-1998", "H263-2000":
		return format{media.Video, media.H263, 90000, nil, openH263}, true
	case "H261":
		return format{media.Video, media.H261, 90000, nil, openH261}, true
	case "JPEG":
		return format{media.Video, media.MJPEG, 90000, nil, openJPEG}, true
	case "VP8":
		return format{media.Video, media.VP8, 90000, nil, openVP8}, true
	case "MP2T":
		return format{media.Multiplex, media.MPEGTS, 90000, nil, openTransport}, true
	case "MP4A-LATM":
		return format{media.Audio, media.AAC, 0, configureLATM, openLATM}, true
	case "MPA", "MP3":
		return format{media.Audio, media.MPEGAudio, 90000, configureMPEGAudio, openMPEGAudio}, true
	case "AC3":
		return format{media.Audio, media.AC3, 0, nil, openAC3}, true
	case "EAC3":
		return format{media.Audio, media.EAC3, 0, nil, openAC3}, true
	case "AMR":
		return format{media.Audio, media.AMRNB, 8000, configureAMR, openAMR}, true
	case "AMR-WB":
		return format{media.Audio, media.AMRWB, 16000, configureAMR, openAMR}, true
	case "MPEG4-GENERIC":
		if t.Kind == media.Video {
			return format{media.Video, media.MPEG4, 90000, configureGenericMPEG4, openGenericMPEG4}, true
		}
		return format{media.Audio, media.AAC, 0, configureAAC, openAAC}, true
	case "OPUS":
		return format{media.Audio, media.Opus, 48000, configureOpus, openOpus}, true
	case "PCMU":
		return format{media.Audio, media.PCMU, 8000, nil, openSamples}, true
	case "PCMA":
		return format{media.Audio, media.PCMA, 8000, nil, openSamples}, true
	case "G722":
		return format{media.Audio, media.G722, 8000, configureG722, openSamples}, true
	case "G726", "G721", "G726-16", "G726-24", "G726-32", "G726-40":
		return format{media.Audio, media.G726LE, 8000, configureG726, openSamples}, true
	case "AAL2-G726-16", "AAL2-G726-24", "AAL2-G726-32", "AAL2-G726-40":
		return format{media.Audio, media.G726, 8000, configureG726, openSamples}, true
	case "L8":
		return format{media.Audio, media.L8, 0, nil, openSamples}, true
	case "L16":
		return format{media.Audio, media.L16, 0, nil, openSamples}, true
	case "L24":
		return format{media.Audio, media.L24, 0, nil, openSamples}, true
	}
	return format{}, false
}

// staticType is a payload type that needs no rtpmap.
type staticType struct {
	kind                media.Kind
	encoding            string
	clockRate, channels int
}

// staticTypes is tables 4 and 5 of RFC 3551.
var staticTypes = map[uint8]staticType{
	0:  {media.Audio, "PCMU", 8000, 1},
	2:  {media.Audio, "G726-32", 8000, 1}, // now reserved, but cameras still use it
	3:  {media.Audio, "GSM", 8000, 1},
	4:  {media.Audio, "G723", 8000, 1},
	5:  {media.Audio, "DVI4", 8000, 1},
	6:  {media.Audio, "DVI4", 16000, 1},
	7:  {media.Audio, "LPC", 8000, 1},
	8:  {media.Audio, "PCMA", 8000, 1},
	9:  {media.Audio, "G722", 8000, 1},
	10: {media.Audio, "L16", 44100, 2},
	11: {media.Audio, "L16", 44100, 1},
	12: {media.Audio, "QCELP", 8000, 1},
	13: {media.Audio, "CN", 8000, 1},
	14: {media.Audio, "MPA", 90000, 0},
	15: {media.Audio, "G728", 8000, 1},
	16: {media.Audio, "DVI4", 11025, 1},
	17: {media.Audio, "DVI4", 22050, 1},
	18: {media.Audio, "G729", 8000, 1},
	25: {media.Video, "CELB", 90000, 0},
	26: {media.Video, "JPEG", 90000, 0},
	28: {media.Video, "NV", 90000, 0},
	31: {media.Video, "H261", 90000, 0},
	32: {media.Video, "MPV", 90000, 0},
	33: {media.Multiplex, "MP2T", 90000, 0},
	34: {media.Video, "H263", 90000, 0},
}
