package bitstream

// NAL unit types (H.265 table 7-1).
const (
	h265FirstIRAP = 16 // BLA, IDR and CRA pictures
	h265LastIRAP  = 23
	h265VPS       = 32
	h265SPS       = 33
	h265PPS       = 34
	h265Delimiter = 35
	h265PrefixSEI = 39
)

// classifyH265 reads a NAL unit header and first_slice_segment_in_pic_flag.
//
//	+-+-----------+-----------+-----+
//	|F|   Type    |  LayerId  | TID |
//	+-+-----------+-----------+-----+
func classifyH265(high, low byte, body []byte) element {
	if high&1 != 0 || low>>3 != 0 {
		return element{} // a higher layer, which decoders of the base layer pass over
	}
	switch kind := high >> 1 & 0x3f; {
	case kind < h265VPS:
		first := len(body) > 0 && body[0]&0x80 != 0
		p := Picture{
			Known: true, Starts: first, Continues: !first, TemporalID: max(low&7, 1) - 1,
			Key:        kind >= h265FirstIRAP && kind <= h265LastIRAP,
			Disposable: kind < h265FirstIRAP && kind&1 == 0,
		}
		if p.Key {
			p.Type = I
		}
		return element{p, coded}
	case kind <= h265PPS:
		return element{Picture{Known: true, Key: true}, prefix}
	case kind == h265Delimiter || kind == h265PrefixSEI:
		return element{role: prefix}
	}
	return element{}
}

// parseH265Sequence reads an SPS as far as the picture size (section 7.3.2.2).
func parseH265Sequence(body []byte) (id int, topLayer uint8, ok bool) {
	const profileBits, levelBits = 88, 8
	r := newNALReader(body)
	r.Bits(4) // VPS id
	subLayers := r.Bits(3)
	r.Bits(1 + profileBits + levelBits)
	if subLayers > 0 {
		skip := 0
		for range subLayers {
			skip += r.Bits(1)*profileBits + r.Bits(1)*levelBits
		}
		r.Bits(2*(8-subLayers) + skip)
	}
	id = r.golomb()
	chroma := r.golomb()
	if chroma == 3 {
		r.Flag()
	}
	width, height := r.golomb(), r.golomb()
	return id, uint8(subLayers), !r.failed && id < 16 && chroma <= 3 && width > 0 && height > 0
}
