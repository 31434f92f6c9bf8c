package packetize

import (
	"encoding/base64"
	"encoding/hex"
	"iter"

	"github.com/playoutd/playoutd/internal/media/bitstream"
	"github.com/playoutd/playoutd/internal/media/programme"
)

// NAL unit types, and the start and end bits of a fragment's header.
const (
	h264SPS, h264PPS, h264Delimiter, h264Fragment          = 7, 8, 9, 28
	h265VPS, h265SPS, h265PPS, h265Delimiter, h265Fragment = 32, 33, 34, 35, 49

	fragmentStart, fragmentEnd = 0x80, 0x40
)

// nalSyntax is what differs between H.264 (RFC 6184) and H.265 (RFC 7798).
type nalSyntax struct {
	typeOf         func(first byte) byte
	sps, delimiter byte
	// sdpKeys names the fmtp parameter that lists each kind of parameter set.
	sdpKeys  map[byte]string
	fragment func(p *Packetizer, nal []byte) []Payload
}

var h264 = nalSyntax{
	typeOf: func(first byte) byte { return first & 0x1f },
	sps:    h264SPS, delimiter: h264Delimiter,
	sdpKeys: map[byte]string{h264SPS: "sprop-parameter-sets", h264PPS: "sprop-parameter-sets"},
	// FU-A: |F|NRI|28| |S|E|0|type|
	fragment: func(p *Packetizer, nal []byte) []Payload {
		return p.addPieces(nal[1:], nal[0]&0xe0|h264Fragment, nal[0]&0x1f)
	},
}

var h265 = nalSyntax{
	typeOf: func(first byte) byte { return first >> 1 & 0x3f },
	sps:    h265SPS, delimiter: h265Delimiter,
	sdpKeys: map[byte]string{h265VPS: "sprop-vps", h265SPS: "sprop-sps", h265PPS: "sprop-pps"},
	// FU: |F|49|layer|TID| |S|E|type|
	fragment: func(p *Packetizer, nal []byte) []Payload {
		return p.addPieces(nal[2:], nal[0]&0x81|h265Fragment<<1, nal[1], nal[0]>>1&0x3f)
	},
}

func setUpH264(p *Packetizer) error {
	p.track.Encoding, p.cut = "H264", h264.cut
	p.track.Params["packetization-mode"] = "1"
	h264.listParameterSets(p)
	if sps := h264.findSPS(p.track.Config); len(sps) >= 4 {
		p.track.Params["profile-level-id"] = hex.EncodeToString(sps[1:4])
	}
	return nil
}

func setUpH265(p *Packetizer) error {
	p.track.Encoding, p.cut = "H265", h265.cut
	h265.listParameterSets(p)
	return nil
}

func (s *nalSyntax) listParameterSets(p *Packetizer) {
	for nal := range nalUnits(p.track.Config) {
		if key, isSet := s.sdpKeys[s.typeOf(nal[0])]; isSet {
			if p.track.Params[key] != "" {
				p.track.Params[key] += ","
			}
			p.track.Params[key] += base64.StdEncoding.EncodeToString(nal)
		}
	}
}

func (s *nalSyntax) findSPS(data []byte) []byte {
	for nal := range nalUnits(data) {
		if s.typeOf(nal[0]) == s.sps {
			return nal
		}
	}
	return nil
}

// cut puts parameter sets before each keyframe, for receivers that join late.
func (s *nalSyntax) cut(p *Packetizer, unit *programme.Unit) {
	if unit.Key && s.findSPS(unit.Data) == nil {
		s.addNALUnits(p, p.track.Config)
	}
	s.addNALUnits(p, unit.Data)
}

func (s *nalSyntax) addNALUnits(p *Packetizer, data []byte) {
	for nal := range nalUnits(data) {
		switch {
		case s.typeOf(nal[0]) == s.delimiter: // the marker bit does its job
		case len(nal) <= MaxPayload:
			p.add(nal)
		default:
			pieces := s.fragment(p, nal)
			flags := pieces[0].headerSize - 1
			pieces[0].header[flags] |= fragmentStart
			pieces[len(pieces)-1].header[flags] |= fragmentEnd
		}
	}
}

func nalUnits(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := data; len(rest) > 0; {
			var nal []byte
			if nal, rest = bitstream.CutNAL(rest); len(nal) > 0 && !yield(nal) {
				return
			}
		}
	}
}
