package packet

const (
	// oneByteProfile marks header extensions in the short form of RFC 8285.
	oneByteProfile = 0xBEDE
	twoByteProfile = 0x1000 // the low four bits are the application's

	// SendOffsetURI names the RFC 5450 transmission offset in an SDP extmap.
	SendOffsetURI = "urn:ietf:params:rtp-hdrext:toffset"

	maxSendOffset = 1<<23 - 1
	endOfElements = 15
)

// Extension returns the header extension with an id, in either form of RFC 8285.
// It returns nil if there is none, and always for id 0.
//
//	one-byte form  |  id   | len-1 | data ...
//	two-byte form  |      id       |      len      | data ...
func (p *RTP) Extension(id uint8) []byte {
	short := p.Profile == oneByteProfile
	if id == 0 || !short && p.Profile&^0x0F != twoByteProfile {
		return nil
	}
	for rest := p.Extensions; len(rest) >= 2; {
		if rest[0] == 0 {
			rest = rest[1:]
			continue
		}
		found, start, length := rest[0], 2, int(rest[1])
		if short {
			found, start, length = rest[0]>>4, 1, int(rest[0]&0x0F)+1
		}
		if short && found == endOfElements || start+length > len(rest) {
			break
		}
		if found == id {
			return rest[start : start+length]
		}
		rest = rest[start+length:]
	}
	return nil
}

// SendOffset returns the transmission offset (RFC 5450) that has an extension id.
func (p *RTP) SendOffset(id uint8) (ticks int32, ok bool) {
	data := p.Extension(id)
	if len(data) != 3 {
		return 0, false
	}
	return signed24(data), true
}

// AppendSendOffset writes a transmission offset as one element of
// RTP.Extensions, four bytes long. The id is from 1 to 14.
func AppendSendOffset(dst []byte, id uint8, ticks int32) []byte {
	return append24(append(dst, id<<4|2), uint32(min(max(ticks, -maxSendOffset), maxSendOffset)))
}

func unsigned24(b []byte) uint32 { return uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2]) }

func signed24(b []byte) int32 { return int32(unsigned24(b)<<8) >> 8 }

func append24(dst []byte, v uint32) []byte { return append(dst, byte(v>>16), byte(v>>8), byte(v)) }
