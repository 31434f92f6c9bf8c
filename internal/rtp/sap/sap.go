// Package sap hears and sends session announcements (RFC 2974), by which AES67
// devices, Dante, VLC and ffmpeg tell a network of their multicast streams.
// The format is a short header before an SDP, and has no well-kept Go library.
package sap

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"io"
	"net/netip"
	"strings"
	"unicode"

	"github.com/playoutd/playoutd/internal/media"
)

const (
	port        = 9875
	payloadType = "application/sdp\x00"

	version1, versionMask = 0x20, 0xe0
	ipv6Bit               = 0x10
	deletionBit           = 0x04
	encryptedBit          = 0x02
	compressedBit         = 0x01
)

// Announcement is one stream, as its sender describes it.
type Announcement struct {
	From netip.Addr
	Name string // the s= line
	SDP  string
	// Deleted says that the stream is withdrawn. The SDP may then be only the o= line.
	Deleted bool

	ID, Version string // of the o= line
}

// SameSession says whether two announcements are of one session, in any version.
func (a Announcement) SameSession(b Announcement) bool { return a.From == b.From && a.ID == b.ID }

// Replaces says whether a is a changed announcement of old's stream. ffmpeg
// gives all its sessions the ID 0, so those count only if the version differs.
func (a Announcement) Replaces(old Announcement) bool {
	return a.SameSession(old) && a.SDP != old.SDP && (a.ID != "0" || a.Version != old.Version)
}

// parse reads a packet (section 6). Nobody's authentication is checked, as nobody sends it.
//
//	|V=1|A|R|T|E|C| auth length |     message hash     |
//	| origin (32 or 128 bits) | auth ... | [type NUL] payload ...
func parse(packet []byte, from netip.Addr) (a Announcement, ok bool) {
	if len(packet) < 4 || packet[0]&versionMask != version1 || packet[0]&encryptedBit != 0 {
		return a, false
	}
	start := 8 + 4*int(packet[1])
	if packet[0]&ipv6Bit != 0 {
		start += 12
	}
	payload := packet[min(start, len(packet)):]
	if packet[0]&compressedBit != 0 {
		inflater, err := zlib.NewReader(bytes.NewReader(payload))
		if err != nil {
			return a, false
		}
		if payload, err = io.ReadAll(io.LimitReader(inflater, media.MaxSDPBytes)); err != nil {
			return a, false
		}
	}
	a = Announcement{From: from, SDP: strings.TrimPrefix(string(payload), payloadType), Deleted: packet[0]&deletionBit != 0}
	for line := range strings.Lines(a.SDP) {
		if name, found := strings.CutPrefix(line, "s="); found {
			a.Name = strings.TrimSpace(strings.Map(printable, name))
		} else if origin := strings.Fields(line); strings.HasPrefix(line, "o=") && len(origin) >= 6 {
			a.ID, a.Version = origin[len(origin)-5], origin[len(origin)-4] // a user name may have spaces
		}
	}
	return a, strings.HasPrefix(a.SDP, "v=") || a.Deleted
}

func printable(r rune) rune {
	if unicode.IsGraphic(r) {
		return r
	}
	return -1
}

func (a Announcement) packet() []byte {
	flags := byte(version1)
	if a.From.Is6() {
		flags |= ipv6Bit
	}
	if a.Deleted {
		flags |= deletionBit
	}
	hash := max(uint16(crc32.ChecksumIEEE([]byte(a.SDP))), 1) // zero means none
	header := append(binary.BigEndian.AppendUint16([]byte{flags, 0}, hash), a.From.AsSlice()...)
	return append(header, payloadType+a.SDP...)
}
