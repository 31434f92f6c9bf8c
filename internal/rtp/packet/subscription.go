package packet

import "github.com/playoutd/playoutd/internal/media"

// The APP packets by which a child subscribes to a relay. Each travels alone.
const (
	kindSubscribe   = 16
	kindCookie      = 17
	kindDescription = 18
)

// DescriptionPartBytes is the length of every part of a description but the last.
const DescriptionPartBytes = 1024

// Position is the last packet that a child has of one stream.
type Position struct {
	SSRC     uint32
	Sequence uint16
}

// Subscribe asks for a relay's stream, and is repeated to keep it coming. It is
// longer than the Cookie that answers it, so a forged one gains nothing.
//
//	|   version=1   |     leave     |   positions   |       0       |
//	|                        cookie, 64 bits                        |
//	|              the description that the child holds             |
//	|                        SSRC of a stream                       | for each
//	|     last sequence number      |               0               | position
type Subscribe struct {
	Child       uint32 // random, and echoed in the answers
	Leave       bool
	Cookie      uint64
	Description uint32
	// Resume says where a child that changes relay has got to.
	Resume      [media.MaxTracks]Position
	ResumeCount int
}

// Append writes the message.
func (s *Subscribe) Append(dst []byte) []byte {
	start := len(dst)
	dst = append(beginOwn(dst, kindSubscribe, s.Child, 0), flagByte(s.Leave), byte(s.ResumeCount), 0)
	dst = be.AppendUint32(be.AppendUint64(dst, s.Cookie), s.Description)
	for _, p := range s.Resume[:s.ResumeCount] {
		dst = append(be.AppendUint16(be.AppendUint32(dst, p.SSRC), p.Sequence), 0, 0)
	}
	return finish(dst, start)
}

// Subscribe reads a subscription.
func (m Message) Subscribe() (Subscribe, bool) {
	const fixed, each = 15, 8
	_, f, ok := m.own(kindSubscribe, fixed)
	if !ok || f[1] > media.MaxTracks || len(f) < fixed+each*int(f[1]) {
		return Subscribe{}, false
	}
	s := Subscribe{Child: m.From(), Leave: f[0]&1 != 0, ResumeCount: int(f[1]), Cookie: be.Uint64(f[3:]), Description: be.Uint32(f[11:])}
	for i := range s.ResumeCount {
		s.Resume[i] = Position{be.Uint32(f[fixed+each*i:]), be.Uint16(f[fixed+each*i+4:])}
	}
	return s, true
}

// Cookie answers every Subscribe. By returning it, a child proves that it
// receives at the address that it sends from.
//
//	|   version=1   |     full      |               0               |
//	|                        cookie, 64 bits                        |
type Cookie struct {
	Child uint32
	Full  bool // the relay takes no more children
	Value uint64
}

// Append writes the message.
func (c Cookie) Append(dst []byte) []byte {
	return finish(be.AppendUint64(append(beginOwn(dst, kindCookie, 0, c.Child), flagByte(c.Full), 0, 0), c.Value), len(dst))
}

// Cookie reads a cookie.
func (m Message) Cookie() (Cookie, bool) {
	child, f, ok := m.own(kindCookie, 11)
	if !ok {
		return Cookie{}, false
	}
	return Cookie{child, f[0]&1 != 0, be.Uint64(f[3:])}, true
}

// DescriptionPart is a piece of the SDP of a relay's stream.
//
//	|   version=1   |  part number  |               0               |
//	|               the description's ID, never zero                |
//	|                  the whole description's length               |
//	|                           text ...                            |
type DescriptionPart struct {
	Child, ID    uint32
	Part, Length int
	Text         []byte
}

// Append writes the message.
func (d DescriptionPart) Append(dst []byte) []byte {
	start := len(dst)
	dst = append(beginOwn(dst, kindDescription, 0, d.Child), byte(d.Part), 0, 0)
	return finish(append(be.AppendUint32(be.AppendUint32(dst, d.ID), uint32(d.Length)), d.Text...), start)
}

// DescriptionPart reads a part. Its text lies within Length, which is at most media.MaxSDPBytes.
func (m Message) DescriptionPart() (DescriptionPart, bool) {
	const fixed = 11
	child, f, ok := m.own(kindDescription, fixed)
	if !ok || be.Uint32(f[7:]) > media.MaxSDPBytes {
		return DescriptionPart{}, false
	}
	d := DescriptionPart{Child: child, ID: be.Uint32(f[3:]), Part: int(f[0]), Length: int(be.Uint32(f[7:]))}
	size := min(d.Length-d.Part*DescriptionPartBytes, DescriptionPartBytes)
	if size <= 0 || len(f) < fixed+size {
		return DescriptionPart{}, false
	}
	d.Text = f[fixed : fixed+size]
	return d, true
}

func flagByte(set bool) byte {
	if set {
		return 1
	}
	return 0
}
