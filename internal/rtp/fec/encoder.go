package fec

import "github.com/playoutd/playoutd/internal/rtp/packet"

// A packet this little behind the next one expected is a resend, and no new sequence.
const resendReach = 1 << 13

// Encoder makes the FEC of one RTP stream.
type Encoder struct {
	matrix  Matrix
	columns []parity
	row     parity

	ssrc      uint32
	next      uint16 // the sequence number that continues the matrix
	started   bool
	count     int // packets since the sequence began; it stays under two matrices
	sequences [2]uint16
	out       [2][maxPacketBytes + headerBytes]byte
}

// NewEncoder returns an Encoder for a valid matrix.
func NewEncoder(m Matrix) *Encoder { return &Encoder{matrix: m, columns: make([]parity, m.Columns)} }

// Add takes a media packet, and lends the FEC packets that are to follow it, by
// direction. A column's goes a row after its last packet, so that one burst does not take
// both. As the standard has it, rows of under 4 packets get none. A gap starts a new matrix.
func (e *Encoder) Add(datagram []byte) (fec [2][]byte) {
	var p packet.RTP
	if !p.ParseHeader(datagram) || len(datagram) > maxPacketBytes {
		return fec
	}
	switch behind := e.next - p.Sequence; {
	case !e.started || p.SSRC != e.ssrc || behind > resendReach:
		e.ssrc, e.started, e.count = p.SSRC, true, 0
	case behind > 0:
		return fec
	}
	columns, rows := e.matrix.Columns, e.matrix.Rows
	size, column := columns*rows, e.count%columns
	if e.count%size < columns {
		if e.count >= size {
			fec[Column] = e.finish(&e.columns[column], group{p.Sequence - uint16(size), uint8(columns), uint8(rows)}, Column, p.Timestamp)
		}
		e.columns[column].reset()
	}
	if column == 0 {
		e.row.reset()
	}
	e.columns[column].add(datagram)
	e.row.add(datagram)
	if column == columns-1 && columns >= 4 {
		fec[Row] = e.finish(&e.row, group{p.Sequence - uint16(column), 1, uint8(columns)}, Row, p.Timestamp)
	}
	if e.next, e.count = p.Sequence+1, e.count+1; e.count == 2*size {
		e.count = size
	}
	return fec
}

func (e *Encoder) finish(p *parity, g group, d Direction, timestamp uint32) []byte {
	e.sequences[d]++
	return p.append(e.out[d][:0], g, d, e.sequences[d], timestamp)
}
