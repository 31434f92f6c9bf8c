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
	// mapPatience is how many association tables may pass without the map that
	// we wait for. Streams cut from a multiplex often list programmes that they lack.
	mapPatience = 6
)

// listing is one entry of the programme association table (H.222.0 section 2.4.4.3).
//
//	+--------------+----+-------------------+
//	| programme:16 | :3 | PID of its map:13 |
//	+--------------+----+-------------------+
type listing struct {
	number int
	pid    uint16
}

// directory follows the association table, and chooses the programme.
type directory struct {
	wanted int // zero for any

	associations, maps sectionReader

	known    bool
	listings [maxProgrammes]listing
	heard    [maxProgrammes]bool // a packet has come on the listing's PID
	count    int
	chosen   listing // zero if none
	waited   int     // association tables since its last playable map
	rejected int     // programmes passed over since the last playable map
}

func (r *Reader) readTables(p *packet) {
	d := &r.directory
	if p.pid == associationPID {
		r.malformed += d.associations.read(p, d.readAssociations)
		return
	}
	if p.pid == d.chosen.pid {
		r.malformed += d.maps.read(p, r.readMap)
	}
	if p.start {
		for i, l := range d.listings[:d.count] {
			d.heard[i] = d.heard[i] || l.pid == p.pid
		}
	}
}

func (d *directory) readAssociations(s section) {
	if s.table != associationTable || s.number != 0 {
		return
	}
	d.known, d.count = true, 0
	for body := s.body; len(body) >= 4; body = body[4:] {
		if l := (listing{int(binary.BigEndian.Uint16(body)), pidAt(body[2:])}); l.number != 0 {
			d.heard[d.count] = d.heard[d.count] && d.listings[d.count] == l
			d.listings[d.count] = l
			d.count++
		}
	}
	listings := d.listings[:d.count]
	number := d.wanted
	if number == 0 {
		number = d.chosen.number
	}
	switch i := slices.IndexFunc(listings, func(l listing) bool { return l.number == number }); {
	case i >= 0:
		d.choose(listings[i])
	case d.wanted == 0 && d.count > 0:
		d.choose(listings[0])
	default:
		d.choose(listing{})
	}
	if d.waited++; d.waited > mapPatience {
		d.passOver()
	}
}

func (d *directory) choose(l listing) {
	if l != d.chosen {
		d.chosen, d.waited, d.maps.held = l, 0, 0
	}
}

// passOver turns to the next programme that is on the air, if we may choose.
func (d *directory) passOver() {
	d.rejected = min(d.rejected+1, maxProgrammes)
	at := slices.Index(d.listings[:d.count], d.chosen)
	for step := 1; step < d.count && d.wanted == 0; step++ {
		if i := (at + step) % d.count; d.heard[i] {
			d.choose(d.listings[i])
			return
		}
	}
}
