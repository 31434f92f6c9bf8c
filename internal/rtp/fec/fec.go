// Package fec is the row and column forward error correction of SMPTE 2022-1.
//
// Packets are laid out in a matrix, row by row. The XOR of each column goes to the
// media's port + 2, and that of each row to port + 4. Any one missing packet of a
// row or column can be rebuilt, which may complete another. Nothing allocates after New.
// It is written by hand because no Go library has it.
package fec

import (
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/rtp/packet"
)

var be = binary.BigEndian

const (
	// maxPacketBytes is the longest media packet that is protected.
	maxPacketBytes = 1500
	headerBytes    = packet.RTPHeaderBytes + 16
	payloadType    = 96
)

// Direction tells the two FEC streams apart.
type Direction int

// The directions.
const (
	Column Direction = iota
	Row
)

// PortOffset returns how far above the media's port a direction's packets go.
func (d Direction) PortOffset() uint16 { return 2 + 2*uint16(d) }

// Matrix is the size of the matrix, which the standard calls L by D. The zero value is no FEC.
type Matrix struct{ Columns, Rows int }

// UnmarshalText reads COLUMNSxROWS, within the standard's limits.
func (m *Matrix) UnmarshalText(text []byte) error {
	columns, rows, _ := strings.Cut(strings.Replace(strings.ToLower(string(text)), "×", "x", 1), "x")
	m.Columns, _ = strconv.Atoi(strings.TrimSpace(columns))
	m.Rows, _ = strconv.Atoi(strings.TrimSpace(rows))
	if m.Columns < 1 || m.Columns > 20 || m.Rows < 4 || m.Rows > 20 || m.Columns*m.Rows > 100 {
		return fmt.Errorf("%q is not an FEC matrix; give COLUMNSxROWS such as 5x5, with 1 to 20 columns, 4 to 20 rows and at most 100 packets", text)
	}
	return nil
}

// group names the packets of one row or column.
type group struct {
	base        uint16
	step, count uint8
}

func (g group) member(i int) uint16 { return g.base + uint16(i)*uint16(g.step) }

// parity is the XOR of some packets (RFC 2733, section 7).
type parity struct {
	bits      [2]byte // the first two of the RTP header
	length    uint16  // of what follows the fixed header
	timestamp uint32
	size      int // of body; the rest is zero
	body      [maxPacketBytes - packet.RTPHeaderBytes]byte
}

func (p *parity) reset() {
	clear(p.body[:p.size])
	p.bits, p.length, p.timestamp, p.size = [2]byte{}, 0, 0, 0
}

func (p *parity) add(datagram []byte) {
	body := datagram[packet.RTPHeaderBytes:]
	p.bits[0] ^= datagram[0]
	p.bits[1] ^= datagram[1]
	p.length ^= uint16(len(body))
	p.timestamp ^= be.Uint32(datagram[4:])
	p.size = max(p.size, subtle.XORBytes(p.body[:], p.body[:], body))
}

// An FEC packet has an RTP header, which holds the parity of P, X, CC and M, and then:
//
//	|       sequence base           |        length recovery        |
//	|E| PT recovery |                   mask = 0                    |
//	|                       timestamp recovery                      |
//	|N|D|type |index|    offset     |      NA       | base extension|
func (p *parity) append(dst []byte, g group, d Direction, sequence uint16, timestamp uint32) []byte {
	dst = be.AppendUint16(append(dst, 0x80|p.bits[0]&0x3F, p.bits[1]&0x80|payloadType), sequence)
	dst = be.AppendUint32(be.AppendUint32(dst, timestamp), 0)
	dst = be.AppendUint16(be.AppendUint16(dst, g.base), p.length)
	dst = be.AppendUint32(append(dst, 0x80|p.bits[1], 0, 0, 0), p.timestamp)
	return append(append(dst, byte(d)<<6, g.step, g.count, 0), p.body[:p.size]...)
}

// load takes the parity of a datagram that Is accepts.
func (p *parity) load(datagram []byte) {
	h := datagram[packet.RTPHeaderBytes:]
	p.reset()
	p.bits = [2]byte{datagram[0], datagram[1]&0x80 | h[4]&0x7F}
	p.length, p.timestamp, p.size = be.Uint16(h[2:]), be.Uint32(h[8:]), copy(p.body[:], datagram[headerBytes:])
}

func groupOf(datagram []byte) group {
	h := datagram[packet.RTPHeaderBytes:]
	return group{be.Uint16(h), h[13], h[14]}
}

// Is reports whether a datagram is an FEC packet of a direction, with a matrix that a Decoder can hold.
func Is(datagram []byte, d Direction) bool {
	if len(datagram) < headerBytes || len(datagram) > maxPacketBytes+headerBytes-packet.RTPHeaderBytes || datagram[0]&0xC0 != 0x80 {
		return false
	}
	h, g := datagram[packet.RTPHeaderBytes:], groupOf(datagram)
	packets := int(g.step) * int(g.count)
	return be.Uint32(h[4:])&0x80FFFFFF == 0x80000000 && h[12] == byte(d)<<6 && packets > 0 && packets <= historyPackets/2 && (d == Column || g.step == 1)
}
