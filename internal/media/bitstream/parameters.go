package bitstream

import (
	"bytes"

	"github.com/playoutd/playoutd/internal/media"
)

const (
	maxParameterSets     = 16
	maxParameterSetBytes = 1024
	maxParameterBytes    = maxParameterSets * (len(StartCode) + maxParameterSetBytes)
)

// setKind orders parameter sets as a decoder needs them.
type setKind byte

const (
	videoSet setKind = 1 << iota
	sequenceSet
	pictureSet
)

// identifySet returns the kind and id of a sound parameter set, or kind zero.
// The sequence header of MPEG-1/2 does not count, as extensions belong to it.
func identifySet(codec media.Codec, data []byte) (kind setKind, id int) {
	if len(data) < 2 {
		return 0, 0
	}
	switch codec {
	case media.H264:
		return identifyH264Set(data)
	case media.H265:
		return identifyH265Set(data)
	case media.MPEG4:
		if data[0] >= mpeg4FirstLayer && data[0] <= mpeg4LastLayer {
			return sequenceSet, 0
		}
	}
	return 0, 0
}

func identifyH264Set(nal []byte) (kind setKind, id int) {
	r := newNALReader(nal[1:])
	switch nal[0] & 0x9f {
	case h264SPS:
		if parseH264Sequence(nal[1:]).valid {
			r.Bits(24)
			return sequenceSet, r.golomb()
		}
	case h264PPS:
		if id, sequence := r.golomb(), r.golomb(); id < 256 && sequence < 32 && r.Left() >= 12 {
			return pictureSet, id
		}
	}
	return 0, 0
}

func identifyH265Set(nal []byte) (kind setKind, id int) {
	r := newNALReader(nal[2:])
	switch nal[0] >> 1 {
	case h265VPS:
		id = r.Bits(4)
		if r.Bits(12); r.Bits(16) == 0xffff {
			return videoSet, id
		}
	case h265SPS:
		if id, _, ok := parseH265Sequence(nal[2:]); ok {
			return sequenceSet, id
		}
	case h265PPS:
		if id, sequence := r.golomb(), r.golomb(); id < 64 && sequence < 16 && r.Left() >= 16 {
			return pictureSet, id
		}
	}
	return 0, 0
}

// IsParameterSet reports whether nal is a VPS, SPS or PPS, or an MPEG-4 video
// object layer, whose beginning makes sense.
func IsParameterSet(codec media.Codec, nal []byte) bool {
	kind, _ := identifySet(codec, nal)
	return kind != 0
}

// parameterSets keeps the latest parameter set of each kind and id.
type parameterSets struct {
	kinds setKind // all that were ever kept
	clock uint64
	slots [maxParameterSets]struct {
		kind     setKind
		id, size int
		kept     uint64 // the clock when it last came
		data     [maxParameterSetBytes]byte
	}
}

// keep stores a set in place of its namesake, or else of the stalest.
func (s *parameterSets) keep(kind setKind, id int, data []byte) {
	slot := &s.slots[0]
	for i := range s.slots {
		other := &s.slots[i]
		if other.kind == kind && other.id == id {
			slot = other
			break
		}
		if other.kept < slot.kept {
			slot = other
		}
	}
	if data = bytes.TrimRight(data, "\x00"); len(data) > maxParameterSetBytes {
		slot.kind, slot.kept = 0, 0 // its namesake is out of date all the same
		return
	}
	s.clock++
	s.kinds |= kind
	slot.kind, slot.id, slot.kept, slot.size = kind, id, s.clock, copy(slot.data[:], data)
}

// appendTo appends all the sets, each with its start code.
func (s *parameterSets) appendTo(dst []byte) []byte {
	for kind := videoSet; kind <= pictureSet; kind <<= 1 {
		for i := range s.slots {
			if slot := &s.slots[i]; slot.kind == kind {
				dst = append(append(dst, StartCode...), slot.data[:slot.size]...)
			}
		}
	}
	return dst
}
