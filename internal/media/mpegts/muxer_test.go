package mpegts

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/playoutd/playoutd/internal/media/bitstream"
	st "github.com/playoutd/playoutd/internal/media/bitstream/streamtest"
)

const (
	mapPID, videoPID, audioPID = 0x20, 0x100, 0x101
	typeH264, typeMP2, typeAC3 = 0x1b, 0x03, 0x81
)

// muxer writes transport streams, faulty ones too.
type muxer struct {
	data   []byte
	counts [1 << 13]byte
}

func (m *muxer) packets(pid int, payload []byte) {
	for start := 0x40; len(payload) > 0; start = 0 {
		n := min(len(payload), 184)
		packet := []byte{syncByte, byte(start | pid>>8), byte(pid), 0x10 | m.counts[pid]&15}
		if n < 184 {
			packet[3] |= 0x20
			packet = append(packet, append([]byte{byte(183 - n), 0}, bytes.Repeat([]byte{0xff}, 182)...)[:184-n]...)
		}
		m.data, payload = append(append(m.data, packet...), payload[:n]...), payload[n:]
		m.counts[pid]++
	}
}

// table always writes version zero.
func (m *muxer) table(pid, table, id int, body []byte) {
	s := new(st.Writer).Put(8, table).Put(16, 0xb000|(len(body)+9)).Put(16, id).Put(24, 0xc10000).Bytes(body).Data
	m.packets(pid, binary.BigEndian.AppendUint32(append([]byte{0}, s...), checksum(s)))
}

// associations lists the programmes, with the map of each at mapPID plus its number.
func (m *muxer) associations(numbers ...int) {
	var w st.Writer
	for _, number := range numbers {
		w.Put(16, number).Put(16, mapPID+number)
	}
	m.table(associationPID, associationTable, 1, w.Data)
}

func entry(streamType, pid int, descriptors ...byte) []byte {
	return new(st.Writer).Put(8, streamType).Put(16, pid).Put(16, len(descriptors)).Bytes(descriptors).Data
}

func (m *muxer) programme(number int, entries ...[]byte) {
	m.table(mapPID+number, programmeTable, number, append([]byte{videoPID >> 8, 0, 0, 0}, slices.Concat(entries...)...))
}

func (m *muxer) pcr(ticks int) {
	w := new(st.Writer).Put(8, syncByte).Put(16, videoPID).Put(8, 0x20).Put(8, 183).Put(8, 0x10).Put(33, ticks)
	m.data = append(m.data, st.Fill(w.Data, PacketBytes)...)
}

// pes gives sound a length, and pictures none.
func (m *muxer) pes(pid, pts int, data []byte) {
	id, length := 0x1c0, len(data)+8
	if pid == videoPID {
		id, length = 0x1e0, 0
	}
	w := new(st.Writer).Put(32, id).Put(16, length).Put(24, 0x808005)
	w.Put(4, 2).Put(3, pts>>30).Put(1, 1).Put(15, pts>>15).Put(1, 1).Put(15, pts).Put(1, 1)
	m.packets(pid, append(w.Data, data...))
}

// picture is a key picture if n is zero, and takes three packets.
func picture(n int) []byte {
	if n == 0 {
		return st.AnnexB(st.SPS(8), st.PPS(), st.Slice{IDR: true, Size: 400}.NAL())
	}
	return st.AnnexB(st.Slice{Type: bitstream.P, FrameNum: n, Order: 2 * n, Size: 400}.NAL())
}

// newMuxer begins a programme of H.264 and MP2.
func newMuxer() *muxer {
	m := new(muxer)
	m.associations(1)
	m.programme(1, entry(typeH264, videoPID), entry(typeMP2, audioPID))
	return m
}

// read cuts the stream into datagrams of a size.
func read(choice Choice, stream []byte, size int) (*Reader, *st.Recorder) {
	r, got := NewReader(choice), new(st.Recorder)
	for datagram := range slices.Chunk(stream, size) {
		r.Read(datagram, got)
	}
	r.Flush(got)
	return r, got
}

func (m *muxer) read(choice Choice) (*Reader, *st.Recorder) {
	return read(choice, m.data, 7*PacketBytes)
}
