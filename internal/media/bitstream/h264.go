package bitstream

import "github.com/playoutd/playoutd/internal/media"

// NAL unit types (H.264 table 7-1).
const (
	h264Slice      = 1
	h264PartitionA = 2
	h264IDR        = 5
	h264SEI        = 6
	h264SPS        = 7
	h264PPS        = 8
	h264Delimiter  = 9
)

// classifyH264 reads a NAL unit header and, in a slice, first_mb_in_slice and
// slice_type (section 7.3.3).
//
//	+-+---+---------+
//	|F|NRI|  Type   |
//	+-+---+---------+
func classifyH264(header byte, body []byte) element {
	switch kind := header & 0x1f; {
	case kind >= h264Slice && kind <= h264IDR:
		p := Picture{Known: true, Continues: true, Key: kind == h264IDR, Disposable: header&0x60 == 0}
		if kind <= h264PartitionA || kind == h264IDR {
			r := newNALReader(body)
			first, sliceType := r.golomb(), r.golomb()
			if !r.failed {
				p.Starts, p.Continues = first == 0, first != 0
				p.Type = [5]PictureType{P, B, I, P, I}[sliceType%5]
			}
		}
		return element{p, coded}
	case kind == h264SPS || kind == h264PPS:
		return element{Picture{Known: true, Key: true}, prefix}
	case kind == h264SEI || kind == h264Delimiter || kind >= 14 && kind <= 18:
		return element{role: prefix}
	}
	return element{}
}

// hasRecoveryPoint searches the messages of an SEI NAL unit (section 7.3.2.3).
func hasRecoveryPoint(body []byte) bool {
	const recoveryPoint = 6
	r := newNALReader(body)
	for r.Left() > 16 {
		if r.RunLength() == recoveryPoint {
			return true
		}
		r.Bits(8 * r.RunLength())
	}
	return false
}

// RunLength reads a number written as bytes to add up, all but the last 255.
func (r *Reader) RunLength() int {
	for sum := 0; ; {
		b := r.Bits(8)
		if sum += b; b != 255 {
			return sum
		}
	}
}

// h264Sequence is the part of an SPS that slice headers depend on.
type h264Sequence struct {
	valid          bool
	separatePlanes bool
	framesOnly     bool
	frameNumBits   int
	orderBits      int // zero unless pic_order_cnt_type is 0
}

// parseH264Sequence reads an SPS as far as frame_mbs_only_flag (section 7.3.2.1.1).
func parseH264Sequence(body []byte) (s h264Sequence) {
	r := newNALReader(body)
	profile := r.Bits(8)
	r.Bits(16) // constraints, level
	id := r.golomb()
	if profile != 66 && profile != 77 && profile != 88 {
		s.separatePlanes = skipH264HighProfile(&r)
	}
	s.frameNumBits = r.golomb() + 4
	orderType := r.golomb()
	switch orderType {
	case 0:
		s.orderBits = r.golomb() + 4
	case 1:
		r.Flag()
		r.golomb()
		r.golomb()
		for n := r.golomb(); n > 0 && !r.failed; n-- {
			r.golomb()
		}
	}
	references := r.golomb()
	r.Flag() // gaps allowed
	width, height := r.golomb(), r.golomb()
	s.framesOnly = r.Flag()
	const maxMacroblocks = 4 * media.MaxPictureSide / 16 // the decoder refuses less, with a reason
	s.valid = !r.failed && id < 32 && orderType <= 2 && references <= 16 &&
		s.frameNumBits <= 16 && s.orderBits <= 16 && max(width, height) < maxMacroblocks
	return s
}

func skipH264HighProfile(r *Reader) (separatePlanes bool) {
	lists := 8
	if chroma := r.golomb(); chroma == 3 {
		lists, separatePlanes = 12, r.Flag()
	}
	r.golomb() // luma depth
	r.golomb() // chroma depth
	r.Flag()
	if !r.Flag() {
		return separatePlanes
	}
	for list := range lists {
		if !r.Flag() {
			continue
		}
		size := 64
		if list < 6 {
			size = 16
		}
		for scale := 8; size > 0 && scale != 0; size-- {
			scale = (scale + r.signedGolomb()) & 0xff
		}
	}
	return separatePlanes
}

// position places a picture among its neighbours.
type position struct {
	field, bottom bool
	// frameNum counts reference frames modulo frameNums, which is zero if unknown.
	frameNum, frameNums int
	// order counts fields in display order modulo orders, which is zero if unknown.
	order, orders int
}

// position reads a slice header as far as pic_order_cnt_lsb (section 7.3.3).
func (s *h264Sequence) position(nal []byte) (p position) {
	if !s.valid {
		return p
	}
	r := newNALReader(nal[1:])
	r.golomb() // first macroblock
	r.golomb() // slice type
	r.golomb() // PPS id
	if s.separatePlanes {
		r.Bits(2)
	}
	p.frameNum, p.frameNums = r.Bits(s.frameNumBits), 1<<s.frameNumBits
	p.field = !s.framesOnly && r.Flag()
	p.bottom = p.field && r.Flag()
	if nal[0]&0x1f == h264IDR {
		r.golomb()
	}
	if s.orderBits > 0 {
		p.order, p.orders = r.Bits(s.orderBits), 1<<s.orderBits
	}
	if r.failed {
		return position{}
	}
	return p
}
