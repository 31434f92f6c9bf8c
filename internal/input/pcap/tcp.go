package pcap

import (
	"bytes"
	"net/netip"
	"regexp"
	"strconv"

	"github.com/playoutd/playoutd/internal/media"
)

// streams follows the few latest TCP connections that carry RTSP or SIP, one direction each.
type streams [8]stream

type stream struct {
	ends
	next    uint32 // sequence number
	used    int    // the record that last fed it
	pending []byte
}

var contentLength = regexp.MustCompile(`(?im)^(?:content-length|l) *: *(\d+)`)

// startsFrame recognises interleaved RTP or RTCP (RFC 2326, section 10.12).
func startsFrame(data []byte) bool {
	return len(data) > 4 && data[0] == '$' && data[1] < 2*media.MaxTracks && data[4]>>6 == 2
}

// startsMessage recognises the messages that may carry an SDP.
func startsMessage(data []byte) bool {
	for _, start := range [...]string{"RTSP/1.0 ", "ANNOUNCE ", "SIP/2.0 ", "INVITE "} {
		if len(data) >= len(start) && string(data[:len(start)]) == start {
			return true
		}
	}
	return false
}

// segment takes a TCP payload. After a gap it looks for the next frame or message.
func (d *decoder) segment(between ends, sequence uint32, data []byte) {
	s := d.streams.find(between, sequence, data)
	if s == nil || len(data) == 0 {
		return
	}
	if ahead := int32(sequence - s.next); ahead > 0 || ahead < -1<<24 {
		s.pending, s.next = s.pending[:0], sequence
	} else {
		data = after(data, int(-ahead)) // sent again
	}
	s.next, s.used, s.pending = s.next+uint32(len(data)), d.current.record, append(s.pending, data...)

	rest := s.pending
	for len(rest) > len("RTSP/1.0 ") {
		size := 1
		switch {
		case startsFrame(rest):
			if size = 4 + int(be.Uint16(rest[2:])); size <= len(rest) {
				connection := netip.AddrPortFrom(between.from.Addr(), between.from.Port()^between.to.Port())
				d.emit(ends{connection, netip.AddrPortFrom(between.to.Addr(), uint16(rest[1])), true}, rest[4:size])
			}
		case startsMessage(rest):
			if size = messageSize(rest); size <= len(rest) {
				d.emit(between, rest[:size])
			}
		}
		if size > len(rest) {
			break
		}
		rest = rest[size:]
	}
	s.pending = s.pending[:copy(s.pending, rest)]
}

// find returns a connection's stream, and starts one if data is of interest.
func (all *streams) find(between ends, sequence uint32, data []byte) *stream {
	oldest := &all[0]
	for i := range all {
		if all[i].ends == between {
			return &all[i]
		}
		if all[i].used < oldest.used {
			oldest = &all[i]
		}
	}
	if !startsFrame(data) && !startsMessage(data) {
		return nil
	}
	*oldest = stream{ends: between, next: sequence, pending: oldest.pending[:0]}
	return oldest
}

// messageSize returns a message's length, or more than len(data) if its header is incomplete.
func messageSize(data []byte) int {
	const maxHeaderBytes = 8 << 10
	header, _, complete := bytes.Cut(data[:min(len(data), maxHeaderBytes)], []byte("\r\n\r\n"))
	switch {
	case !complete && len(data) < maxHeaderBytes:
		return len(data) + 1
	case !complete:
		return 1
	}
	var body uint64
	if match := contentLength.FindSubmatch(header); match != nil {
		body, _ = strconv.ParseUint(string(match[1]), 10, 16) // saturates
	}
	return len(header) + 4 + int(body)
}
