package mpegts

import (
	"encoding/binary"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// scanTicks is longer than the 0.5 s within which tables must repeat (TR 101 290).
const scanTicks = ClockRate * 6 / 10

// pidScan notes what is really on the air, whatever the tables say. It ends when
// a programme with a map plays, so that an outage does not change the channel.
type pidScan struct {
	ended   bool
	settled bool // it has lasted scanTicks, by the stream's own timestamps

	clear   [1 << 13 / 64]uint64 // a bit for each PID that has begun a PES packet, unscrambled
	streams [maxStreams]observed
	count   int
	pcrPID  uint16   // the first that had one, or zero
	loneMap patEntry // the first programme map, for want of an association table
}

// observed is an elementary stream that was found by its PES packets.
type observed struct {
	stream
	first uint32 // timestamp
}

func (c *pidScan) note(p *packet) {
	if p.hasPCR && c.pcrPID == 0 {
		c.pcrPID = p.pid
	}
	b := p.payload
	if !p.start || p.scrambled || len(b) < pesFixedBytes+5 {
		return
	}
	if b[0] == 0 && b[1] == programmeTable && c.loneMap.number == 0 {
		c.loneMap = patEntry{int(binary.BigEndian.Uint16(b[4:])), p.pid}
	}
	if b[0] != 0 || b[1] != 0 || b[2] != 1 {
		return
	}
	c.clear[p.pid/64] |= 1 << (p.pid % 64)
	if b[7]&0x80 == 0 {
		return
	}
	now := timestampAt(b[pesFixedBytes:])
	at := slices.IndexFunc(c.streams[:c.count], func(o observed) bool { return o.pid == p.pid })
	if at < 0 && c.count < len(c.streams) {
		at, c.streams[c.count] = c.count, observed{stream{pid: p.pid}, now}
		c.count++
	}
	if at < 0 {
		return
	}
	o := &c.streams[at]
	if elapsed := int32(now - o.first); elapsed >= scanTicks || elapsed < -scanTicks {
		c.settled = true
	}
	if o.codec == "" {
		o.streamType = sniff(b[3], b[min(pesFixedBytes+int(b[8]), len(b)):])
		o.content = contentByType[o.streamType]
	}
}

// offAir reports whether other streams have been arriving, but none that a map could play.
func (c *pidScan) offAir(m *programmeMap) bool {
	return c.settled && !c.ended && !slices.ContainsFunc(m.streams[:m.count], func(s stream) bool {
		return s.codec != "" && c.clear[s.pid/64]&(1<<(s.pid%64)) != 0
	})
}

// guess makes a map of the streams, by PID. Sound that is numbered below the
// picture comes last, as it may be another programme's.
func (c *pidScan) guess() (m programmeMap) {
	for _, o := range c.streams[:c.count] {
		if o.codec != "" {
			m.streams[m.count] = o.stream
			m.count++
		}
	}
	streams, origin := m.streams[:m.count], uint16(0)
	byPID := func(a, b stream) int { return int(a.pid-origin) - int(b.pid-origin) }
	slices.SortFunc(streams, byPID)
	if video := m.first(media.Video); video >= 0 {
		origin = streams[video].pid
		slices.SortFunc(streams, byPID)
	}
	if m.pcrPID = c.pcrPID; m.pcrPID == 0 {
		m.pcrPID = nullPID
	}
	return m
}

// sniff returns the stream type that the start of a PES packet shows, or zero.
func sniff(streamID byte, data []byte) (streamType byte) {
	if streamID&0xf0 == 0xe0 {
		return sniffVideo(data)
	}
	if streamID&0xe0 != 0xc0 && streamID != 0xbd && streamID != 0xfd {
		return 0
	}
	for _, streamType := range [...]byte{0x0f, 0x03, 0x11, 0x81} {
		if _, ok := bitstream.ParseAudioHeader(contentByType[streamType].codec, data); !ok {
			continue
		}
		if enhanced := data[5]>>3 > 10; streamType == 0x81 && enhanced {
			return 0x87
		}
		return streamType
	}
	return 0
}

// sniffVideo goes by the first element: a delimiter, a sequence's header or a picture's.
func sniffVideo(data []byte) (streamType byte) {
	at := bitstream.IndexStartCode(data)
	if at < 0 || at > 1 || len(data) < at+6 {
		return 0
	}
	switch first, second := data[at+3], data[at+4]; {
	case first == 0xb3 && second != 0, first == 0 && second|data[at+5] != 0:
		return 0x02
	case first == 0xb0 || first == 0xb6:
		return 0x10
	case (first == 0x46 || first == 0x40) && second == 1:
		return 0x24
	case first == 0x09 || first&0x9f == 0x07:
		return 0x1b
	}
	return 0
}

// makeDoWithoutTables finds a programme whose tables are missing, or list nothing that is sent.
func (r *Reader) makeDoWithoutTables() {
	c, d := &r.scan, &r.selector
	if !d.known && d.chosen.number == 0 && c.loneMap.number != 0 && (d.wanted == 0 || d.wanted == c.loneMap.number) {
		d.choose(c.loneMap)
	}
	noMaps := c.loneMap.number == 0 && !r.programme.known
	exhausted := d.rejected > 0 && d.rejected >= d.count
	if d.wanted != 0 || !noMaps && !exhausted && !r.programme.guessed {
		return
	}
	if m := c.guess(); m.playable() && r.offer(m) {
		r.programme.guessed = true
	}
}
