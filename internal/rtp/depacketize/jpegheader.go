package depacketize

import "encoding/binary"

var startOfImage = []byte{0xff, 0xd8}

// jpegLayout is what the payload header says of a picture.
type jpegLayout struct {
	kind                           byte // 0 for 4:2:2, and 1 for 4:2:0
	width, height, restartInterval int
}

// appendJPEGHeader appends all that goes before the scan (T.81 annex B). Given
// tables come after the implied ones, and so replace them. As is usual in Motion
// JPEG, it leaves the standard Huffman tables to the decoder.
func appendJPEGHeader(b []byte, q *quantisation, given *jpegSegments, l jpegLayout) []byte {
	b = append(b, startOfImage...)
	count := q.count()
	for id := range count {
		precision, table := q.table(id)
		b = append(b, 0xff, jpegQuantisation, 0, byte(3+len(table)), precision<<4|id)
		b = append(b, table...)
	}
	if l.restartInterval > 0 {
		b = binary.BigEndian.AppendUint16(append(b, 0xff, jpegRestart, 0, 4), uint16(l.restartInterval))
	}
	b = append(b, given.tables...)
	frameAt := len(b)
	if b = append(b, given.frame...); len(given.frame) == 0 {
		b = append(b, 0xff, jpegBaseline, 0, 17, 8)
		b = binary.BigEndian.AppendUint16(b, uint16(l.height))
		b = binary.BigEndian.AppendUint16(b, uint16(l.width))
		b = append(b, 3, 1, 0x21+l.kind, 0, 2, 0x11, 1, 3, 0x11, max(count, 2)-1)
	}
	if len(given.scan) > 0 {
		return append(b, given.scan...)
	}
	const componentsAt = 10 // in the frame header: three bytes each, the first an id
	components := b[min(frameAt+componentsAt, len(b)):]
	b = append(b, 0xff, jpegScan, 0, byte(6+2*(len(components)/3)), byte(len(components)/3))
	for i := range len(components) / 3 {
		b = append(b, components[3*i], byte(min(i, 1)*0x11))
	}
	return append(b, 0, 63, 0)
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

// count returns how many tables to write: a third is for the second chroma component.
func (t *quantisation) count() byte {
	switch {
	case t.size < 64<<(t.precision&1):
		return 0
	case t.size == 3*64 && t.precision == 0:
		return 3
	}
	return 2
}

// table returns one of them. Where only one was sent, it serves as both.
func (t *quantisation) table(id byte) (precision byte, table []byte) {
	first, second := 64<<(t.precision&1), 64<<(t.precision>>1&1)
	if id == 0 || t.size < first+second {
		return t.precision & 1, t.data[:first]
	}
	return t.precision >> 1 & 1, t.data[first+int(id-1)*second:][:second]
}
