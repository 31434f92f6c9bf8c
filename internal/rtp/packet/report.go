package packet

import "time"

const (
	senderInfoBytes = 24
	receptionBytes  = 24
)

// SenderReport ties a stream's timestamps to its sender's clock (RFC 3550,
// section 6.4.1).
type SenderReport struct {
	SSRC            uint32
	NTP             uint64 // seconds since 1900, in 32.32 fixed point
	Timestamp       uint32
	Packets, Octets uint32
}

// Append writes the report, with no reception blocks.
func (r SenderReport) Append(dst []byte) []byte {
	start := len(dst)
	dst = be.AppendUint64(begin(dst, typeSenderReport, 0, r.SSRC), r.NTP)
	dst = be.AppendUint32(be.AppendUint32(be.AppendUint32(dst, r.Timestamp), r.Packets), r.Octets)
	return finish(dst, start)
}

// SenderReport reads a sender report.
func (m Message) SenderReport() (SenderReport, bool) {
	b := m.Body
	if m.Type != typeSenderReport || len(b) < senderInfoBytes {
		return SenderReport{}, false
	}
	return SenderReport{be.Uint32(b), be.Uint64(b[4:]), be.Uint32(b[12:]), be.Uint32(b[16:]), be.Uint32(b[20:])}, true
}

// Reception is a report block: how one stream arrives (RFC 3550, section 6.4.1).
//
//	|                        SSRC of the source                     |
//	| fraction lost |               cumulative lost                 |
//	|               extended highest sequence number                |
//	|                            jitter                             |
//	|                        last SR (LSR)                          |
//	|                 delay since last SR (DLSR)                    |
type Reception struct {
	Source       uint32
	FractionLost uint8 // in 256ths, since the previous report
	Lost         int32
	Highest      uint32
	Jitter       uint32 // in timestamp ticks
	LastReport   uint32 // ShortNTP of the latest sender report, or zero
	Delay        uint32 // since that report, in 65536ths of a second
}

// ShortNTP returns the middle 32 bits of an NTP time.
func ShortNTP(ntp uint64) uint32 { return uint32(ntp >> 16) }

// RoundTrip returns the round trip that a block shows to the sender, which got
// it at an NTP time.
func (r Reception) RoundTrip(ntp uint64) (time.Duration, bool) {
	units := int32(ShortNTP(ntp) - r.LastReport - r.Delay)
	return time.Duration(units) * time.Second >> 16, r.LastReport != 0 && units >= 0
}

// AppendReceiverReport writes a receiver report of at most 31 blocks.
func AppendReceiverReport(dst []byte, from uint32, blocks ...Reception) []byte {
	start := len(dst)
	dst = begin(dst, typeReceiverReport, uint8(len(blocks)), from)
	for _, r := range blocks {
		dst = append(be.AppendUint32(dst, r.Source), r.FractionLost)
		dst = append24(dst, uint32(min(max(r.Lost, -1<<23), 1<<23-1)))
		dst = be.AppendUint32(be.AppendUint32(dst, r.Highest), r.Jitter)
		dst = be.AppendUint32(be.AppendUint32(dst, r.LastReport), r.Delay)
	}
	return finish(dst, start)
}

// Receptions yields the blocks of a receiver or sender report.
func (m Message) Receptions(yield func(Reception) bool) {
	at := 4
	if m.Type == typeSenderReport {
		at = senderInfoBytes
	} else if m.Type != typeReceiverReport {
		return
	}
	for n := m.Count; n > 0 && at+receptionBytes <= len(m.Body); n, at = n-1, at+receptionBytes {
		b := m.Body[at:]
		if !yield(Reception{be.Uint32(b), b[4], signed24(b[5:]), be.Uint32(b[8:]), be.Uint32(b[12:]), be.Uint32(b[16:]), be.Uint32(b[20:])}) {
			return
		}
	}
}
