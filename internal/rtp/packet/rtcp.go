package packet

// RTCP packet types.
const (
	typeSenderReport   = 200
	typeReceiverReport = 201
	typeDescription    = 202
	typeBye            = 203
	typeApp            = 204
	typeTransport      = 205
	typePayload        = 206
)

// IsRTCP tells RTCP from RTP on a shared port (RFC 5761, section 4).
func IsRTCP(datagram []byte) bool {
	return len(datagram) >= 4 && datagram[0]&0xC0 == version2 && datagram[1] >= 192 && datagram[1] <= 223
}

// Compound is an RTCP datagram. To write one, append its messages in turn: a
// report first, then a CNAME, then the rest.
type Compound []byte

// Message is one packet of a compound (RFC 3550, section 6.4). Each of its
// methods reads one kind, and reports false for any other or a malformed one.
//
//	|V=2|P|  count  |     type      |      length in words - 1      |
//	|                           body ...                            |
type Message struct {
	Type  uint8
	Count uint8  // or the subtype, or the feedback format
	Body  []byte // without padding
	Raw   []byte // the whole message, for passing on
}

// Messages yields each message, up to the first that is malformed:
//
//	for m := range packet.Compound(datagram).Messages {
func (c Compound) Messages(yield func(Message) bool) {
	for m, ok := c.first(); ok && yield(m); m, ok = c.first() {
		c = c[len(m.Raw):]
	}
}

// Valid reports whether well-formed messages fill the datagram exactly.
func (c Compound) Valid() bool {
	length := 0
	for m := range c.Messages {
		length += len(m.Raw)
	}
	return length > 0 && length == len(c)
}

func (c Compound) first() (Message, bool) {
	if !IsRTCP(c) {
		return Message{}, false
	}
	length := 4 + 4*int(be.Uint16(c[2:]))
	if length > len(c) {
		return Message{}, false
	}
	m := Message{Type: c[1], Count: c[0] & 0x1F, Body: c[4:length], Raw: c[:length]}
	if c[0]&paddingBit != 0 {
		padding := int(c[length-1])
		if padding > len(m.Body) {
			return Message{}, false
		}
		m.Body = m.Body[:len(m.Body)-padding]
	}
	return m, true
}

// From returns the SSRC of whoever sent the message, or zero if it has none.
func (m Message) From() uint32 {
	if len(m.Body) < 4 {
		return 0
	}
	return be.Uint32(m.Body)
}

// begin writes a message's header and first word. finish completes it.
func begin(dst []byte, packetType, count uint8, ssrc uint32) []byte {
	return be.AppendUint32(append(dst, version2|count, packetType, 0, 0), ssrc)
}

// finish pads the message that starts at dst[start] and fills in its length.
func finish(dst []byte, start int) []byte {
	dst = pad(dst, len(dst)-start)
	be.PutUint16(dst[start+2:], uint16((len(dst)-start)/4-1))
	return dst
}

// AppendCNAME writes a source description (RFC 3550, section 6.5).
func AppendCNAME(dst []byte, ssrc uint32, name string) []byte {
	const itemCNAME = 1
	start := len(dst)
	name = name[:min(len(name), 255)]
	dst = append(begin(dst, typeDescription, 1, ssrc), itemCNAME, byte(len(name)))
	return finish(append(append(dst, name...), 0), start)
}

// AppendBye writes that an SSRC is leaving (RFC 3550, section 6.6).
func AppendBye(dst []byte, ssrc uint32) []byte {
	return finish(begin(dst, typeBye, 1, ssrc), len(dst))
}

// Bye reports whether the message says that an SSRC is leaving.
func (m Message) Bye(ssrc uint32) bool {
	for i := 0; m.Type == typeBye && i < int(m.Count) && 4*i+4 <= len(m.Body); i++ {
		if be.Uint32(m.Body[4*i:]) == ssrc {
			return true
		}
	}
	return false
}
