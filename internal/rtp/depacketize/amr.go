package depacketize

import (
	"errors"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// AMR and AMR-WB: RFC 4867 section 4.3 (bandwidth-efficient) and 4.4, where each
// field is padded to whole bytes. F says that another entry follows.
//
//	+-------+-+------+-+- -+--------+---------+- -+---------+
//	| CMR:4 |F| FT:4 |Q|   | [CRCs] | frame 1 |   | frame n |
//	+-------+-+------+-+- -+--------+---------+- -+---------+

const amrFramesPerSecond = 50

// The bits in a frame of each type; -1 for the types that are not allowed.
var (
	amrNarrowBits = [16]int{95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0}
	amrWideBits   = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0}
)

func configureAMR(t *media.Track) error {
	if number(t, "interleaving") > 0 || number(t, "robust-sorting") > 0 {
		return errInterleaved
	}
	if t.Channels > 1 {
		return errors.New("AMR with several channels is not supported: send mono")
	}
	if t.SampleRate = 8000; t.Codec == media.AMRWB {
		t.SampleRate = 16000
	}
	return nil
}

type amr struct {
	bits         *[16]int
	aligned, crc bool
	frame        [64]byte
}

func openAMR(t *media.Track, _ Options) Depacketizer { return newAudio(t, newAMR(t).unpack) }

func newAMR(t *media.Track) *amr {
	a := &amr{bits: &amrNarrowBits, crc: number(t, "crc") == 1}
	align, given := t.Params["octet-align"]
	a.aligned = a.crc || given && align != "0"
	if t.Codec == media.AMRWB {
		a.bits = &amrWideBits
	}
	return a
}

// padded returns the width on the wire of a field of n bits.
func (a *amr) padded(n int) int {
	if a.aligned {
		return (n + 7) &^ 7
	}
	return n
}

// entry reads one entry of the table of contents, as a header of the storage format.
func (a *amr) entry(r *bitstream.Reader) (header byte, bits int, more bool) {
	more, header = r.Flag(), byte(r.Bits(5)<<2)
	r.Bits(a.padded(6) - 6)
	return header, a.bits[header>>3], more
}

// contents returns a reader at the table of contents.
func (a *amr) contents(payload []byte) bitstream.Reader {
	r := bitstream.NewReader(payload)
	r.Bits(a.padded(4))
	return r
}

// measure returns a payload's count of frames, which is zero if it is malformed,
// a reader at the first, and their total size.
func (a *amr) measure(payload []byte) (count int, frames bitstream.Reader, total int) {
	frames, checksums := a.contents(payload), 0
	for more := true; more; count++ {
		var bits int
		if _, bits, more = a.entry(&frames); bits < 0 {
			return 0, frames, 0
		}
		if total += a.padded(bits); a.crc && bits > 0 {
			checksums++
		}
	}
	if frames.Bits(8 * checksums); frames.Failed() || total > frames.Left() {
		return 0, frames, 0
	}
	return count, frames, total
}

func (a *amr) unpack(p *media.Packet, out *audio) bool {
	count, frames, _ := a.measure(p.Payload)
	contents := a.contents(p.Payload)
	for n := range count {
		header, bits, _ := a.entry(&contents)
		frame := frames.Append(append(a.frame[:0], header), a.padded(bits))
		out.emit(frame, p.Timestamp+out.ticks(n, amrFramesPerSecond))
	}
	return count > 0
}
