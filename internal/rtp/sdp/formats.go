package sdp

import (
	"slices"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
)

const firstDynamicType = 96

// consumed lists the attributes that have a field of their own.
var consumed = []string{"rtpmap", "fmtp", "rtcp", "rtcp-mux", "rtcp-fb", "extmap", "source-filter", "control", "crypto"}

// media turns a section into tracks. top holds the session's own lines.
func (s *section) media(top *section, all []*section) Media {
	m := Media{Control: s.last("control"), Profile: s.protocol}
	common := media.Track{Kind: media.Other, Attributes: map[string]string{}, Extensions: map[string]uint8{}}
	if kind := media.Kind(s.kind); kind == media.Audio || kind == media.Video {
		common.Kind = kind
	}
	for _, a := range slices.Concat(top.attributes, s.attributes) {
		if a.name == "extmap" {
			addExtension(common.Extensions, a.value)
		} else if !slices.Contains(consumed, a.name) {
			common.Attributes[a.name] = a.value
		}
	}
	s.transport(top, all, &common, &m)

	everywhere := append([]*section{top}, all...)
	maps, params := s.byType("rtpmap", everywhere), s.byType("fmtp", everywhere)
	feedback := slices.Concat(top.all("rtcp-fb"), s.all("rtcp-fb"))
	var skipped []*media.Track
	for _, pt := range s.offered() {
		track := common
		track.PayloadType, track.Params = pt, parseParams(params[pt])
		setEncoding(&track, maps[pt])
		setFeedback(&track, feedback)
		if depacketize.Resolve(&track); common.Skipped != "" {
			track.Skipped = common.Skipped
		}
		if track.Skipped == "" {
			m.Formats = append(m.Formats, &track)
		} else {
			skipped = append(skipped, &track)
		}
	}
	m.Formats = append(m.Formats, skipped...)
	if len(m.Formats) == 0 {
		common.Skipped = "its m= line names no RTP payload type"
		m.Formats = []*media.Track{&common}
	}
	linkRetransmissions(m.Formats)
	return m
}

// offered returns the listed payload types, and then any that only an rtpmap names.
func (s *section) offered() []uint8 {
	types := slices.Clone(s.types)
	for _, m := range s.typed("rtpmap") {
		if !slices.Contains(types, m.pt) {
			types = append(types, m.pt)
		}
	}
	return types
}

// byType finds each payload type's rtpmap or fmtp. A listed type with none takes
// one that was put under the wrong section, or else under the wrong number.
func (s *section) byType(name string, everywhere []*section) map[uint8]string {
	values, offered := map[uint8]string{}, s.offered()
	for _, other := range everywhere {
		for _, a := range other.typed(name) {
			if other != s && !slices.Contains(other.types, a.pt) {
				values[a.pt] = a.value
			}
		}
	}
	claimed := func(pt uint8) bool {
		return slices.Contains(offered, pt) || slices.ContainsFunc(everywhere, func(other *section) bool { return slices.Contains(other.types, pt) })
	}
	stray := ""
	for _, a := range s.typed(name) {
		values[a.pt] = a.value
		if !slices.Contains(s.types, a.pt) && (name == "rtpmap" || len(s.types) == 1 && !claimed(a.pt)) {
			stray = a.value
		}
	}
	for _, pt := range s.types {
		if values[pt] == "" && (name == "fmtp" || pt >= firstDynamicType) {
			values[pt] = stray
		}
	}
	return values
}

// setEncoding reads "<name>/<clock rate>[/<channels>]".
func setEncoding(track *media.Track, rtpmap string) {
	parts := append(strings.Split(rtpmap, "/"), "", "")
	track.Encoding = strings.ToUpper(strings.TrimSpace(parts[0]))
	track.ClockRate, track.Channels = leadingNumber(parts[1]), leadingNumber(parts[2])
}

// leadingNumber returns the number that text starts with, or zero.
func leadingNumber(text string) int {
	text = strings.TrimSpace(text)
	digits := text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
	n, _ := strconv.ParseInt(digits, 10, 32) // saturates, and the limits then refuse it
	return int(n)
}

// parseParams reads "key=value;key=value", with any spaces.
func parseParams(fmtp string) map[string]string {
	params := map[string]string{}
	for pair := range strings.SplitSeq(fmtp, ";") {
		key, value, _ := strings.Cut(pair, "=")
		if key = strings.ToLower(strings.TrimSpace(key)); key != "" {
			params[key] = strings.Trim(value, ` "`)
		}
	}
	return params
}

// setFeedback reads "<payload type or *> nack [pli]" and "... ccm fir" (RFC 4585 section 4.2, RFC 5104 section 7.1).
func setFeedback(track *media.Track, lines []string) {
	fir := false
	for _, line := range lines {
		f := append(strings.Fields(strings.ToLower(line)), "", "", "")
		if f[0] == "*" || f[0] == strconv.Itoa(int(track.PayloadType)) {
			track.NACK = track.NACK || f[1] == "nack" && f[2] == ""
			track.PLI = track.PLI || f[1] == "nack" && f[2] == "pli"
			fir = fir || f[1] == "ccm" && f[2] == "fir"
		}
	}
	if fir && !track.PLI {
		track.PLI, track.FIR = true, true
	}
}

// addExtension reads "<id>[/<direction>] <URI>" (RFC 8285 section 8).
func addExtension(extensions map[string]uint8, line string) {
	if f, id := strings.Fields(line), leadingNumber(line); len(f) > 1 && id > 0 && id < 256 {
		extensions[strings.ToLower(f[1])] = uint8(id)
	}
}

// linkRetransmissions gives each format the RTX type whose apt names it (RFC 4588 section 8.1).
func linkRetransmissions(formats []*media.Track) {
	for _, rtx := range formats {
		apt, ok := payloadType(rtx.Params["apt"])
		if !ok || rtx.Encoding != "RTX" {
			continue
		}
		for _, track := range formats {
			if track.PayloadType == apt && track != rtx {
				track.RTXPayloadType, track.NACK = rtx.PayloadType, true
			}
		}
	}
}
