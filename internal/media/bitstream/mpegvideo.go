package bitstream

// Start codes of MPEG-1 and MPEG-2 video (H.262 table 6-1).
const (
	mpegPicture   = 0x00
	mpegLastSlice = 0xaf
	mpegSequence  = 0xb3
	mpegExtension = 0xb5
	mpegGroup     = 0xb8
)

// mpegFieldTicks is half a frame at 90 kHz, by frame_rate_code.
var mpegFieldTicks = [16]float64{0, 1876.875, 1875, 1800, 1501.5, 1500, 900, 750.75, 750}

// classifyMPEGVideo reads a start code and, in a picture header, the coding type.
//
//	+---------------+-------------------+-----+
//	|     0x00      | temporal_reference| type|
//	+---------------+-------------------+-----+
func classifyMPEGVideo(data []byte) element {
	switch code := data[0]; {
	case code == mpegPicture && len(data) >= 3:
		p := MPEGPicture(data[2] >> 3 & 7)
		p.Starts = true
		return element{p, coded}
	case code <= mpegLastSlice:
		return element{Picture{Continues: true}, coded}
	case code == mpegSequence || code == mpegGroup:
		return element{Picture{Known: true, Key: true}, prefix}
	}
	return element{}
}

// MPEGPicture describes a picture of MPEG-1 or MPEG-2 by its picture_coding_type.
func MPEGPicture(codingType byte) Picture {
	if codingType < 1 || codingType > 3 {
		return Picture{}
	}
	return TypedPicture([...]PictureType{I, P, B}[codingType-1])
}

// TypedPicture describes a picture in the codecs where the type says it all:
// I pictures are keys, and B pictures are disposable.
func TypedPicture(t PictureType) Picture {
	return Picture{Known: true, Type: t, Key: t == I, Disposable: t == B}
}

func mpegPosition(header []byte) position {
	temporalReference := int(header[1])<<2 | int(header[2]>>6)
	return position{order: 2 * temporalReference, orders: 2 << 10}
}

// isMPEGFieldExtension reports whether data is the picture coding extension of
// a single field (H.262 section 6.2.3.1).
func isMPEGFieldExtension(data []byte) bool {
	const pictureCoding, frame = 8, 3
	return len(data) >= 4 && data[0] == mpegExtension && data[1]>>4 == pictureCoding && data[3]&3 != frame
}

// Start codes of MPEG-4 part 2 (ISO/IEC 14496-2 table 6-3).
const (
	mpeg4FirstLayer = 0x20
	mpeg4LastLayer  = 0x2f
	mpeg4Sequence   = 0xb0
	mpeg4Group      = 0xb3
	mpeg4Object     = 0xb5
	mpeg4Plane      = 0xb6
)

// classifyMPEG4 reads a start code and the two bits of vop_coding_type.
func classifyMPEG4(data []byte) element {
	switch code := data[0]; {
	case code == mpeg4Plane && len(data) >= 2:
		p := TypedPicture([...]PictureType{I, P, B, P}[data[1]>>6])
		p.Starts = true
		return element{p, coded}
	case code <= mpeg4LastLayer || code == mpeg4Sequence || code == mpeg4Group || code == mpeg4Object:
		return element{Picture{Known: true, Key: true}, prefix}
	}
	return element{}
}
