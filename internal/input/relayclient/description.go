package relayclient

import (
	"fmt"
	"math/bits"

	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// description puts a relay's SDP together from its parts.
type description struct {
	id    uint32
	text  []byte
	parts uint64 // a bit for each that has come

	// These tell of the last complete one.
	lines   []demux.Line
	problem error
}

// add reports whether the part completes a description.
func (d *description) add(part packet.DescriptionPart) bool {
	if part.ID != d.id || part.Length != len(d.text) {
		d.id, d.text, d.parts = part.ID, make([]byte, part.Length), 0
	}
	copy(d.text[part.Part*packet.DescriptionPartBytes:], part.Text)
	if d.parts |= 1 << part.Part; bits.OnesCount64(d.parts)*packet.DescriptionPartBytes < len(d.text) {
		return false
	}
	session, err := sdp.Parse(string(d.text))
	if d.lines, d.problem = nil, nil; err != nil {
		d.problem = fmt.Errorf("the relay's description cannot be read: %w", err)
	}
	for _, m := range session.Media {
		d.lines = append(d.lines, demux.Line{Formats: m.Formats})
	}
	return true
}

// trackOf returns the track that has an RTP packet's payload type, or -1.
func (d *description) trackOf(datagram []byte) int {
	for i, line := range d.lines {
		if len(datagram) > 1 && line.Formats[0].PayloadType == datagram[1]&0x7f {
			return i
		}
	}
	return -1
}
