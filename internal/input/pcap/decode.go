package pcap

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket/layers"
)

var be = binary.BigEndian

// datagram is a UDP payload, or a frame or message of RTSP or SIP over TCP. It is only lent.
type datagram struct {
	ends
	data   []byte
	at     time.Duration // from the first record; it never falls
	record int           // counted from 1
}

// ends says who sent a datagram to whom. For a frame within RTSP, the port of
// to is its channel, and the port of from tells the connections apart.
type ends struct {
	from, to    netip.AddrPort
	interleaved bool
}

// omissions counts what could not be decoded.
type omissions struct {
	snapped     int // cut short as they were captured
	unknownLink layers.LinkType
}

// decoder takes the headers off records.
type decoder struct {
	visit     func(*datagram) bool
	current   datagram
	stopped   bool
	skipped   omissions
	fragments fragments
	streams   streams
}

func (d *decoder) emit(between ends, data []byte) {
	d.current.ends, d.current.data = between, data
	d.stopped = d.stopped || !d.visit(&d.current)
}

// after returns what follows n bytes, or nothing.
func after(data []byte, n int) []byte { return data[min(n, len(data)):] }

func (d *decoder) frame(link layers.LinkType, data []byte) {
	tagged := func(typeAt, payloadAt int) {
		if len(data) >= payloadAt {
			d.ethertype(layers.EthernetType(be.Uint16(data[typeAt:])), data[payloadAt:])
		}
	}
	switch link {
	case layers.LinkTypeEthernet:
		tagged(12, 14)
	case layers.LinkTypeLinuxSLL:
		tagged(14, 16)
	case layers.LinkTypeLinuxSLL2:
		tagged(0, 20)
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		d.ip(after(data, 4))
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6, 12, 14: // 12 and 14 are raw on some systems
		d.ip(data)
	default:
		d.skipped.unknownLink = link
	}
}

func (d *decoder) ethertype(kind layers.EthernetType, data []byte) {
	const oldQinQ = 0x9100
	for (kind == layers.EthernetTypeDot1Q || kind == layers.EthernetTypeQinQ || kind == oldQinQ) && len(data) >= 4 {
		kind, data = layers.EthernetType(be.Uint16(data[2:])), data[4:]
	}
	switch kind {
	case layers.EthernetTypeIPv4, layers.EthernetTypeIPv6:
		d.ip(data)
	case layers.EthernetTypePPPoESession:
		d.ip(after(data, 8))
	case layers.EthernetTypeMPLSUnicast, layers.EthernetTypeMPLSMulticast:
		for len(data) >= 4 && data[2]&1 == 0 { // to the bottom of the label stack
			data = data[4:]
		}
		d.ip(after(data, 4))
	}
}

// ipPacket is an IP packet or a fragment of one.
type ipPacket struct {
	key     packetKey
	offset  int
	more    bool
	payload []byte
}

type packetKey struct {
	from, to netip.Addr
	protocol layers.IPProtocol
	id       uint32
}

func (d *decoder) ip(data []byte) {
	var p ipPacket
	var length, headerBytes int
	switch {
	case len(data) >= 20 && data[0]>>4 == 4: // RFC 791, section 3.1
		p.key = packetKey{netip.AddrFrom4([4]byte(data[12:])), netip.AddrFrom4([4]byte(data[16:])), layers.IPProtocol(data[9]), uint32(be.Uint16(data[4:]))}
		p.offset, p.more = 8*int(be.Uint16(data[6:])&0x1FFF), data[6]&0x20 != 0
		if length, headerBytes = int(be.Uint16(data[2:])), 4*int(data[0]&0x0F); length == 0 { // segmentation offload
			length = len(data)
		}
	case len(data) >= 40 && data[0]>>4 == 6: // RFC 8200, section 3
		p.key = packetKey{from: netip.AddrFrom16([16]byte(data[8:])), to: netip.AddrFrom16([16]byte(data[24:])), protocol: layers.IPProtocol(data[6])}
		length, headerBytes = 40+int(be.Uint16(data[4:])), 40
	default:
		return
	}
	if length > len(data) {
		d.skipped.snapped++
		return
	}
	p.payload = after(data[:length], headerBytes)
	p.skipExtensions()
	if p.offset > 0 || p.more {
		p.payload = d.fragments.add(&p, d.current.at)
	}
	d.transport(&p)
}

// skipExtensions steps over IPv6's extension headers (RFC 8200, section 4).
func (p *ipPacket) skipExtensions() {
	for p.key.from.Is6() && len(p.payload) >= 8 {
		header, size := p.payload, 8
		switch p.key.protocol {
		case layers.IPProtocolIPv6Fragment:
			p.offset, p.more, p.key.id = int(be.Uint16(header[2:])&^7), header[3]&1 != 0, be.Uint32(header[4:])
		case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
			size += 8 * int(header[1])
		default:
			return
		}
		p.key.protocol, p.payload = layers.IPProtocol(header[0]), after(header, size)
	}
}

func (d *decoder) transport(p *ipPacket) {
	data := p.payload
	if len(data) < 8 {
		return
	}
	between := ends{from: netip.AddrPortFrom(p.key.from, be.Uint16(data)), to: netip.AddrPortFrom(p.key.to, be.Uint16(data[2:]))}
	switch {
	case p.key.protocol == layers.IPProtocolUDP:
		if length := int(be.Uint16(data[4:])); length >= 8 && length <= len(data) {
			d.emit(between, data[8:length])
		}
	case p.key.protocol == layers.IPProtocolTCP && len(data) >= 20:
		d.segment(between, be.Uint32(data[4:]), after(data, 4*int(data[12]>>4)))
	}
}
