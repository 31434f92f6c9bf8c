package mpegts

import "encoding/binary"

// PacketBytes is the size of a transport stream packet.
const PacketBytes = 188

const (
	syncByte = 0x47
	nullPID  = 0x1fff
)

// packet is a transport stream packet (H.222.0 section 2.4.3.2).
//
//	+------+-----+-----+-+--------+-----------+----------+---------+---------+
//	| 0x47 |error|start|p| PID:13 |scrambled:2|adaptation| payload | count:4 |
//	+------+-----+-----+-+--------+-----------+----------+---------+---------+
//	adaptation field: | length | discontinuity | :2 | PCR flag | :4 | PCR:33 ...
type packet struct {
	pid           uint16
	count         byte
	start         bool // a PES packet or a section begins here
	scrambled     bool
	discontinuity bool
	stuffed       bool // the payload did not fill the packet
	hasPCR        bool
	pcr           uint32
	payload       []byte
}

func parsePacket(data []byte) (p packet, ok bool) {
	p = packet{pid: pidAt(data[1:]), count: data[3] & 15, start: data[1]&0x40 != 0, scrambled: data[3]&0x80 != 0}
	body := data[4:]
	if data[3]&0x20 != 0 {
		size := int(body[0])
		if size >= len(body) {
			return p, false
		}
		field := body[1 : 1+size]
		body = body[1+size:]
		p.stuffed = size == 0 || field[0] == 0 || size > 1 && field[size-1] == 0xff
		p.discontinuity = size > 0 && field[0]&0x80 != 0
		if p.hasPCR = size >= 7 && field[0]&0x10 != 0; p.hasPCR {
			p.pcr = binary.BigEndian.Uint32(field[1:])<<1 | uint32(field[5]>>7)
		}
	}
	if data[3]&0x10 != 0 {
		p.payload = body
	}
	return p, data[1]&0x80 == 0
}

func pidAt(b []byte) uint16 { return binary.BigEndian.Uint16(b) & 0x1fff }

// lengthAt reads one of the 12-bit lengths that tables use.
func lengthAt(b []byte) int { return int(binary.BigEndian.Uint16(b) & 0xfff) }
