package depacketize

import "encoding/binary"

var startOfImage = []byte{0xff, 0xd8}

// appendJPEGHeader appends all that goes before the scan (T.81 annex B). As is
// usual in Motion JPEG, it leaves the standard Huffman tables to the decoder.
func appendJPEGHeader(b []byte, q *quantisation, kind byte, width, height, restartInterval int) []byte {
	b = append(b, startOfImage...)
	for id := range byte(2) {
		precision, table := q.table(id)
		b = append(b, 0xff, 0xdb, 0, byte(3+len(table)), precision<<4|id)
		b = append(b, table...)
	}
	if restartInterval > 0 {
		b = binary.BigEndian.AppendUint16(append(b, 0xff, 0xdd, 0, 4), uint16(restartInterval))
	}
	b = append(b, 0xff, 0xc0, 0, 17, 8) // start of frame
	b = binary.BigEndian.AppendUint16(b, uint16(height))
	b = binary.BigEndian.AppendUint16(b, uint16(width))
	b = append(b, 3, 1, 0x21+kind, 0, 2, 0x11, 1, 3, 0x11, 1)                // 4:2:2 or 4:2:0
	return append(b, 0xff, 0xda, 0, 12, 3, 1, 0, 2, 0x11, 3, 0x11, 0, 63, 0) // start of scan
}

// standardTables is tables K.1 and K.2 of T.81, in zigzag order. Zeros stand for 99.
var standardTables = [128]byte{
	16, 11, 12, 14, 12, 10, 16, 14, 13, 14, 18, 17, 16, 19, 24, 40,
	26, 24, 22, 22, 24, 49, 35, 37, 29, 40, 58, 51, 61, 60, 57, 51,
	56, 55, 64, 72, 92, 78, 64, 68, 87, 69, 55, 56, 80, 109, 81, 87,
	95, 98, 103, 104, 103, 62, 77, 113, 121, 112, 100, 120, 92, 101, 103, 99,

	17, 18, 18, 24, 21, 24, 47, 26, 26, 47, 99, 66, 56, 66,
}

// quantisation holds the tables of the latest Q value.
type quantisation struct {
	q, precision byte
	size         int
	data         [256]byte
}

// read sets the tables for q, from data if they are there, and returns the rest of data.
func (t *quantisation) read(q byte, data []byte) (rest []byte, ok bool) {
	if q < 128 {
		t.scale(q)
		return data, true
	}
	if len(data) < 4 {
		return nil, false
	}
	end := 4 + int(binary.BigEndian.Uint16(data[2:]))
	if end > len(data) {
		return nil, false
	}
	if end > 4 { // or else they are as last time
		t.q, t.precision, t.size = q, data[1], copy(t.data[:], data[4:end])
	}
	return data[end:], t.q == q && t.size >= 64<<(t.precision&1)
}

// scale derives the tables from a quality factor (RFC 2435 section 4.2).
func (t *quantisation) scale(q byte) {
	factor := min(max(int(q), 1), 99)
	percent := 200 - 2*factor
	if factor < 50 {
		percent = 5000 / factor
	}
	for i, step := range standardTables {
		if step == 0 {
			step = 99
		}
		t.data[i] = byte(min(max((int(step)*percent+50)/100, 1), 255))
	}
	t.q, t.precision, t.size = q, 0, len(standardTables)
}

// table returns table 0 or 1. Where only one was sent, it serves as both.
func (t *quantisation) table(id byte) (precision byte, table []byte) {
	first, second := 64<<(t.precision&1), 64<<(t.precision>>1&1)
	if id == 0 || t.size < first+second {
		return t.precision & 1, t.data[:first]
	}
	return t.precision >> 1 & 1, t.data[first : first+second]
}
