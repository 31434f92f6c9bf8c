// Package packet reads and writes RTP, RTCP and playoutd's extensions to them, as
// docs/wire-formats.md lays them out.
//
// It is written by hand because pion's parsers allocate: for every RTCP packet,
// and for every RTP packet that they refuse. Nothing here does, as long as the
// slice to append to has room. What is read aliases the datagram.
package packet

import "encoding/binary"

var be = binary.BigEndian

const (
	// RTPHeaderBytes is the length of a header with no CSRCs or extensions.
	RTPHeaderBytes = 12

	version2     = 0x80
	paddingBit   = 0x20
	extensionBit = 0x10
	markerBit    = 0x80
)

// RTP is a data packet (RFC 3550, section 5.1), less its CSRCs and padding.
//
//	|V=2|P|X|  CC   |M|     PT      |       sequence number         |
//	|                           timestamp                           |
//	|                             SSRC                              |
//	|                         CC × CSRC ...                         |
//	|       profile (if X)          |       length in words         |
//	|                  extensions ... payload ...                   |
type RTP struct {
	PayloadType uint8
	Marker      bool
	Sequence    uint16
	Timestamp   uint32
	SSRC        uint32
	// Profile names the form of Extensions. Append takes zero for oneByteProfile.
	Profile    uint16
	Extensions []byte
	Payload    []byte
}

// Parse reads a datagram into p, and reports whether it is well-formed RTP.
func (p *RTP) Parse(datagram []byte) bool {
	if !p.ParseHeader(datagram) {
		return false
	}
	if datagram[0]&paddingBit != 0 {
		padding := int(datagram[len(datagram)-1])
		if padding == 0 || padding > len(p.Payload) {
			return false
		}
		p.Payload = p.Payload[:len(p.Payload)-padding]
	}
	return true
}

// ParseHeader is Parse for a payload that may be encrypted: padding stays on it.
func (p *RTP) ParseHeader(datagram []byte) bool {
	if len(datagram) < RTPHeaderBytes || datagram[0]&0xC0 != version2 {
		return false
	}
	*p = RTP{
		PayloadType: datagram[1] &^ markerBit,
		Marker:      datagram[1]&markerBit != 0,
		Sequence:    be.Uint16(datagram[2:]),
		Timestamp:   be.Uint32(datagram[4:]),
		SSRC:        be.Uint32(datagram[8:]),
	}
	at := RTPHeaderBytes + 4*int(datagram[0]&0x0F)
	if datagram[0]&extensionBit != 0 {
		if at+4 > len(datagram) {
			return false
		}
		end := at + 4 + 4*int(be.Uint16(datagram[at+2:]))
		if end > len(datagram) {
			return false
		}
		p.Profile, p.Extensions, at = be.Uint16(datagram[at:]), datagram[at+4:end], end
	}
	if at > len(datagram) {
		return false
	}
	p.Payload = datagram[at:]
	return true
}

// Append writes the packet.
func (p *RTP) Append(dst []byte) []byte {
	first, second := byte(version2), p.PayloadType
	if len(p.Extensions) > 0 {
		first |= extensionBit
	}
	if p.Marker {
		second |= markerBit
	}
	dst = be.AppendUint16(append(dst, first, second), p.Sequence)
	dst = be.AppendUint32(be.AppendUint32(dst, p.Timestamp), p.SSRC)
	if len(p.Extensions) > 0 {
		profile := p.Profile
		if profile == 0 {
			profile = oneByteProfile
		}
		dst = be.AppendUint16(be.AppendUint16(dst, profile), uint16((len(p.Extensions)+3)/4))
		dst = pad(append(dst, p.Extensions...), len(p.Extensions))
	}
	return append(dst, p.Payload...)
}

// AppendRTX writes p as a retransmission (RFC 4588, section 4) in the stream
// that has the given payload type, SSRC and next sequence number.
func (p *RTP) AppendRTX(dst []byte, payloadType uint8, ssrc uint32, sequence uint16) []byte {
	header := *p
	header.PayloadType, header.SSRC, header.Sequence, header.Payload = payloadType, ssrc, sequence, nil
	return append(be.AppendUint16(header.Append(dst), p.Sequence), p.Payload...)
}

// UnwrapRTX gives a retransmission its original sequence number and payload. It
// reports false for one that is only padding.
func (p *RTP) UnwrapRTX() bool {
	if len(p.Payload) < 2 {
		return false
	}
	p.Sequence, p.Payload = be.Uint16(p.Payload), p.Payload[2:]
	return true
}

// pad completes the last word of something that has the given length.
func pad(dst []byte, length int) []byte {
	for range -length & 3 {
		dst = append(dst, 0)
	}
	return dst
}
