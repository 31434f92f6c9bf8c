package fanout

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/tree"
)

const (
	// sequenceWindow is how many of a track's latest packets can be found by number.
	sequenceWindow = 1 << 14
	// longestGap is the most packets that count as lost; more is a restart.
	longestGap = 3000
	// takeOver is how long an SSRC must be silent before another has its track.
	takeOver = 100 * time.Millisecond
	// hole marks a packet that was lost on its way here.
	hole = ^position(0)

	maxReportBytes = 512
)

// track is one RTP stream's state.
type track struct {
	index, source int          // in Stream.tracks, and in the source's description
	upstream      *media.Track // as the source describes it
	sdes          *srtp.SDES   // nil unless that description has a key
	offer         media.Track
	bundledType   uint8
	offsetID      uint8 // of the transmission offset's header extension, or zero

	ssrc      uint32
	heard     syncengine.Time // zero until the first packet
	highest   uint32          // the sequence number, with its wraps
	positions [sequenceWindow]position
	asked     tree.Merger // requests to the parent
	askedAt   struct{ keyframe, nextGOP syncengine.Time }
	firSerial uint8
	intake    intake

	pictures pictures
	frames   frameIndex
	report   []byte // the latest sender report that is due
	level    uint8
}

func newTrack(described *media.Track, earlier []*track) *track {
	t := &track{
		index: len(earlier), offer: offerOf(described), bundledType: unusedType(described.PayloadType, earlier),
		offsetID: described.Extensions[packet.SendOffsetURI], report: make([]byte, 0, maxReportBytes),
	}
	t.pictures.leads = described.Kind != media.Audio
	for _, other := range earlier {
		t.pictures.leads = t.pictures.leads && !other.pictures.leads
	}
	return t
}

// behind returns how many packets before the newest a sequence number lies;
// negative if it is yet to come.
func (t *track) behind(sequence uint16) int { return int(int16(uint16(t.highest) - sequence)) }

// find returns a packet's position in the cache, or hole, or zero.
func (t *track) find(c *cache, sequence uint16) position {
	if behind := t.behind(sequence); behind < 0 || behind >= sequenceWindow {
		return 0
	}
	if p := t.positions[sequence%sequenceWindow]; p == hole || c.holds(p) {
		return p
	}
	return 0
}

// restart follows a new SSRC or sequence, from just before a packet.
func (t *track) restart(p *packet.RTP) {
	if t.heard != 0 {
		clear(t.positions[:])
		t.frames.forget()
	}
	t.ssrc, t.highest = p.SSRC, uint32(p.Sequence)-1
	t.intake = intake{reported: t.highest}
}

// advanceTo makes a sequence number the newest, and returns how many it skipped.
func (t *track) advanceTo(sequence uint16) (missed int) {
	for t.highest++; uint16(t.highest) != sequence; t.highest++ {
		t.positions[t.highest%sequenceWindow] = hole
		missed++
	}
	t.intake.lost += missed
	return missed
}
