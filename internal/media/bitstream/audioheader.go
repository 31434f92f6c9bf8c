package bitstream

import "github.com/playoutd/playoutd/internal/media"

// AudioHeader is what the header of a self-delimiting audio frame says.
type AudioHeader struct {
	Size    int // of the whole frame
	Framing int // the bytes before a raw AAC or Opus frame
	// Samples is zero in a frame that only adds channels to the one before.
	Samples, SampleRate, Channels int
}

// audioHeaderBytes is enough for every header but that of Opus.
const audioHeaderBytes = 7

// ParseAudioHeader reads the frame header that data begins with: of MPEG audio,
// AC-3, E-AC-3, or AAC in ADTS. Of AAC in LOAS it gives only the size.
func ParseAudioHeader(codec media.Codec, data []byte) (h AudioHeader, ok bool) {
	if len(data) < audioHeaderBytes {
		return h, false
	}
	switch codec {
	case media.MPEGAudio:
		h = parseMPEGAudio(data)
	case media.AAC:
		h = parseADTS(data)
	case media.AC3, media.EAC3:
		h = parseAC3(data)
	case media.AACLATM:
		if data[0] == 0x56 && data[1]&0xe0 == 0xe0 {
			h.Size = 3 + (int(data[1]&0x1f)<<8 | int(data[2]))
		}
	}
	return h, h.Size >= audioHeaderBytes && h.Size > h.Framing
}

// mpegAudioBitRates is in kbit/s, by version (1, or later), layer and index.
var mpegAudioBitRates = [2][3][16]uint16{{
	{0, 32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448},
	{0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384},
	{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320},
}, {
	{0, 32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256},
	{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
	{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
}}

// parseMPEGAudio follows ISO/IEC 11172-3 section 2.4.1.3. Free format has no size.
//
//	+---------------------+---+---+-+-------+---+-+-+---+
//	|     sync: ones      |ver|lay|P|bitrate|Hz |p| |mod|
//	+---------------------+---+---+-+-------+---+-+-+---+
func parseMPEGAudio(b []byte) (h AudioHeader) {
	version, layer, rate := b[1]>>3&3, 4-b[1]>>1&3, b[2]>>2&3
	if b[0] != 0xff || b[1]&0xe0 != 0xe0 || version == 1 || layer == 4 || rate == 3 {
		return h
	}
	halvings := [4]int{2, 0, 1, 0}[version]
	h.SampleRate = [3]int{44100, 48000, 32000}[rate] >> halvings
	h.Samples, h.Channels = 1152, 2
	slot := 1
	if layer == 1 {
		h.Samples, slot = 384, 4
	} else if layer == 3 && halvings > 0 {
		h.Samples = 576
	}
	if b[3]>>6 == 3 {
		h.Channels = 1
	}
	bitRate := 1000 * int(mpegAudioBitRates[min(halvings, 1)][layer-1][b[2]>>4])
	h.Size = (h.Samples/8/slot*bitRate/h.SampleRate + int(b[2]>>1&1)) * slot
	return h
}

// parseADTS follows ISO/IEC 14496-3 section 1.A.2.2.
//
//	| sync:12 | id:1 | layer:2 | no CRC:1 | profile:2 | rate:4 | :1 | channels:3 |
//	| :4 | length:13 | fullness:11 | blocks:2 |
func parseADTS(b []byte) (h AudioHeader) {
	rate := int(b[2] >> 2 & 15)
	if b[0] != 0xff || b[1]&0xf6 != 0xf0 || rate >= len(aacRates) {
		return h
	}
	return AudioHeader{
		Size:       int(b[3]&3)<<11 | int(b[4])<<3 | int(b[5]>>5),
		Framing:    9 - 2*int(b[1]&1),
		Samples:    1024 * (int(b[6]&3) + 1),
		SampleRate: aacRates[rate],
		Channels:   aacChannels(int(b[2]&1<<2 | b[3]>>6)),
	}
}

var ac3BitRates = [32]int{32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640}

// parseAC3 follows ATSC A/52 sections 5.3 and E.1.2. The bsid tells the two apart.
//
//	AC-3    | 0B77 | crc:16                       | rate:2 | size code:6               | bsid:5
//	E-AC-3  | 0B77 | type:2 | stream:3 | words:11 | rate:2 | blocks:2 | mode:3 | lfe:1 | bsid:5
func parseAC3(b []byte) (h AudioHeader) {
	bsid, rateCode := b[5]>>3, b[4]>>6
	if b[0] != 0x0b || b[1] != 0x77 || bsid > 16 {
		return h
	}
	rates, channels := [4]int{48000, 44100, 32000}, [8]int{2, 1, 2, 3, 3, 4, 4, 5}
	if bsid > 10 {
		h = AudioHeader{
			Size: 2 * ((int(b[2]&7)<<8 | int(b[3])) + 1), SampleRate: rates[rateCode],
			Samples: 256 * [4]int{1, 2, 3, 6}[b[4]>>4&3], Channels: channels[b[4]>>1&7] + int(b[4]&1),
		}
		if dependent := b[2]>>6 == 1 || b[2]>>3&7 != 0; dependent {
			h.Samples = 0
		}
	} else if rateCode != 3 {
		h = AudioHeader{Samples: 1536, SampleRate: rates[rateCode]}
		words := ac3BitRates[b[4]>>1&31] * 96000 / h.SampleRate
		if h.SampleRate == 44100 {
			words += int(b[4] & 1)
		}
		mode := b[6] >> 5
		lfeBit := [8]int{4, 4, 2, 2, 2, 0, 2, 0}[mode] // after the mix levels that this mode has
		h.Size, h.Channels = 2*words, channels[mode]+int(b[6]>>lfeBit&1)
	}
	if h.SampleRate == 0 {
		return AudioHeader{}
	}
	return h
}

// OpusSamples returns the length of an Opus packet at 48 kHz, or zero if it is
// not one (RFC 6716 section 3.1).
//
//	+---------+-+---+
//	| config  |s| c |
//	+---------+-+---+
func OpusSamples(packet []byte) int {
	if len(packet) == 0 {
		return 0
	}
	frames := [4]int{1, 2, 2, 0}[packet[0]&3]
	if frames == 0 && len(packet) > 1 {
		frames = int(packet[1] & 0x3f)
	}
	config := packet[0] >> 3
	each := 120 << (config & 3)
	if config < 12 {
		each = [4]int{480, 960, 1920, 2880}[config&3]
	} else if config < 16 {
		each = 480 << (config & 1)
	}
	if frames*each > 5760 {
		return 0
	}
	return frames * each
}
