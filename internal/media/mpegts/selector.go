package mpegts

import (
	"encoding/binary"
	"slices"
)

const (
	associationPID   = 0
	associationTable = 0
	programmeTable   = 2
	maxProgrammes    = 253 // as many as one section holds
	// mapTimeout is how many association tables may pass without the map that
	// we wait for. Streams cut from a multiplex often list programmes that they lack.
	mapTimeout = 6
)

// patEntry is one entry of the programme association table (H.222.0 section 2.4.4.3).
//
//	+--------------+----+-------------------+
//	| programme:16 | :3 | PID of its map:13 |
//	+--------------+----+-------------------+
type patEntry struct {
	number int
	pid    uint16
}

// selector follows the association table, and chooses the programme.
type selector struct {
	wanted int // zero for any

	associations, maps sectionReader

	known      bool
	patEntries [maxProgrammes]patEntry
	heard      [maxProgrammes]bool // a packet has come on the entry's PID
	count      int
	chosen     patEntry // zero if none
	waited     int      // association tables since its last playable map
	rejected   int      // programmes passed over since the last playable map
}

func (r *Reader) readTables(p *packet) {
	d := &r.selector
	if p.pid == associationPID {
		r.malformed += d.associations.read(p, d.readAssociations)
		return
	}
	if p.pid == d.chosen.pid {
		r.malformed += d.maps.read(p, r.readMap)
	}
	if p.start {
		for i, l := range d.patEntries[:d.count] {
			d.heard[i] = d.heard[i] || l.pid == p.pid
		}
	}
}

func (d *selector) readAssociations(s section) {
	if s.table != associationTable || s.number != 0 {
		return
	}
	d.known, d.count = true, 0
	for body := s.body; len(body) >= 4; body = body[4:] {
		if l := (patEntry{int(binary.BigEndian.Uint16(body)), pidAt(body[2:])}); l.number != 0 {
			d.heard[d.count] = d.heard[d.count] && d.patEntries[d.count] == l
			d.patEntries[d.count] = l
			d.count++
		}
	}
	patEntries := d.patEntries[:d.count]
	number := d.wanted
	if number == 0 {
		number = d.chosen.number
	}
	switch i := slices.IndexFunc(patEntries, func(l patEntry) bool { return l.number == number }); {
	case i >= 0:
		d.choose(patEntries[i])
	case d.wanted == 0 && d.count > 0:
		d.choose(patEntries[0])
	default:
		d.choose(patEntry{})
	}
	if d.waited++; d.waited > mapTimeout {
		d.passOver()
	}
}

func (d *selector) choose(l patEntry) {
	if l != d.chosen {
		d.chosen, d.waited, d.maps.held = l, 0, 0
	}
}

// passOver turns to the next programme that is on the air, if we may choose.
func (d *selector) passOver() {
	d.rejected = min(d.rejected+1, maxProgrammes)
	at := slices.Index(d.patEntries[:d.count], d.chosen)
	for step := 1; step < d.count && d.wanted == 0; step++ {
		if i := (at + step) % d.count; d.heard[i] {
			d.choose(d.patEntries[i])
			return
		}
	}
}
