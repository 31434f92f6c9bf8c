package mpegts

import (
	"encoding/binary"
	"slices"
)

// Sizes in a table section (H.222.0 section 2.4.4).
//
//	+-------+----+-----------+-------+----+-----------+---------+--------+------+------+--------+
//	| table | :4 | length:12 | id:16 | :2 | version:5 | current | number | last | body | CRC:32 |
//	+-------+----+-----------+-------+----+-----------+---------+--------+------+------+--------+
const (
	sectionLengthBytes = 3
	sectionHeaderBytes = 8
	crcBytes           = 4
	maxSectionBytes    = 1024
)

// section is a whole section that is believed. Its version is not read:
// senders change a table without changing that.
type section struct {
	table  byte
	id     int
	number byte
	body   []byte
}

// sectionReader gathers the sections of one PID.
type sectionReader struct {
	data [maxSectionBytes]byte
	held int

	believed bool      // some section has been
	doubted  [4]uint32 // checksums of the latest whose CRC was wrong
}

// believes takes a section with a wrong CRC if it is the first, or has come
// before. Some muxers always write a wrong one, while damage does not repeat.
func (s *sectionReader) believes(whole []byte) bool {
	if s.believed && checksum(whole) != 0 {
		if sum := checksum(whole[:len(whole)-crcBytes]); !slices.Contains(s.doubted[:], sum) {
			copy(s.doubted[1:], s.doubted[:])
			s.doubted[0] = sum
			return false
		}
	}
	s.believed = true
	return true
}

// read gives take each section that p completes, and counts those that are broken.
func (s *sectionReader) read(p *packet, take func(section)) (broken uint64) {
	data := p.payload
	if !p.start {
		if s.held > 0 {
			_, broken = s.gather(data, take)
		}
		return broken
	}
	pointer := 1 + int(data[0])
	if pointer > len(data) {
		s.held = 0
		return 1
	}
	if s.held > 0 {
		_, broken = s.gather(data[1:pointer], take)
	}
	s.held = 0
	for data = data[pointer:]; len(data) > 0 && data[0] != 0xff; {
		var n uint64
		data, n = s.gather(data, take)
		broken += n
	}
	return broken
}

// gather adds to the open section, and returns what follows its end.
func (s *sectionReader) gather(data []byte, take func(section)) (rest []byte, broken uint64) {
	if s.held < sectionLengthBytes {
		n := copy(s.data[s.held:sectionLengthBytes], data)
		if s.held, data = s.held+n, data[n:]; s.held < sectionLengthBytes {
			return nil, 0
		}
	}
	size := sectionLengthBytes + lengthAt(s.data[1:])
	if size > maxSectionBytes || size < sectionHeaderBytes+crcBytes {
		s.held = 0
		return nil, 0 // a private table
	}
	n := copy(s.data[s.held:size], data)
	if s.held += n; s.held < size {
		return nil, 0
	}
	whole := s.data[:size]
	if s.held = 0; !s.believes(whole) {
		return nil, 1
	}
	if current := whole[5]&1 != 0; current {
		take(section{whole[0], int(binary.BigEndian.Uint16(whole[3:])), whole[6], whole[sectionHeaderBytes : size-crcBytes]})
	}
	return data[n:], 0
}

// checksum is the CRC of H.222.0 annex A, which hash/crc32 cannot give: it
// takes the most significant bit first.
func checksum(data []byte) uint32 {
	crc := ^uint32(0)
	for _, b := range data {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ 0x04c11db7*(crc>>31)
		}
	}
	return crc
}
