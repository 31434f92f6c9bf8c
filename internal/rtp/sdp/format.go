package sdp

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// DefaultTTL is the reach of multicast for which none is given.
const DefaultTTL = 16

// Format writes a description that Parse, ffmpeg and GStreamer read. The
// decoder's set-up must be in each track's Params: Config is not written.
func Format(name string, tracks []*media.Track) string {
	var w writer
	w.line("v=0")
	w.line("o=- 0 0 IN IP4 127.0.0.1")
	w.line("s=%s", name)
	w.line("t=0 0")
	for _, track := range tracks {
		w.transport(track)
		w.format(track)
		for _, uri := range slices.Sorted(maps.Keys(track.Extensions)) {
			w.line("a=extmap:%d %s", track.Extensions[uri], uri)
		}
		for _, pair := range pairs(track.Attributes, ":") {
			w.line("a=%s", pair)
		}
	}
	return w.String()
}

type writer struct{ strings.Builder }

func (w *writer) line(format string, args ...any) {
	w.WriteString(strings.Map(visible, fmt.Sprintf(format, args...)) + "\r\n")
}

func (w *writer) transport(track *media.Track) {
	kind, types := "video", fmt.Sprint(track.PayloadType)
	switch track.Kind {
	case media.Audio:
		kind = "audio"
	case media.Other:
		kind = "application"
	}
	if track.RTXPayloadType != 0 {
		types += fmt.Sprint(" ", track.RTXPayloadType)
	}
	// Feedback is offered under RTP/AVP, which every receiver takes.
	profile := "RTP/AVP"
	if track.Crypto != nil { // the key is never written, so a reader must refuse the track
		profile = "RTP/SAVP"
	}
	w.line("m=%s %d %s %s", kind, track.RTP.Port(), profile, types)
	address := track.RTP.Addr()
	if address.Is4() && address.IsMulticast() {
		w.line("c=%s/%d", connection(address), DefaultTTL)
	} else {
		w.line("c=%s", connection(address))
	}
	for _, source := range track.Sources {
		w.line("a=source-filter: incl %s %s", connection(address), source)
	}
	switch port := track.RTCP.Port(); {
	case port == 0:
	case port == track.RTP.Port():
		w.line("a=rtcp-mux")
	case port != track.RTP.Port()+1:
		w.line("a=rtcp:%d", port)
	}
}

func (w *writer) format(track *media.Track) {
	pt := track.PayloadType
	if track.Kind == media.Audio && track.Channels > 0 {
		w.line("a=rtpmap:%d %s/%d/%d", pt, track.Encoding, track.ClockRate, track.Channels)
	} else {
		w.line("a=rtpmap:%d %s/%d", pt, track.Encoding, track.ClockRate)
	}
	if len(track.Params) > 0 {
		w.line("a=fmtp:%d %s", pt, strings.Join(pairs(track.Params, "="), ";"))
	}
	if track.NACK {
		w.line("a=rtcp-fb:%d nack", pt)
	}
	if track.FIR {
		w.line("a=rtcp-fb:%d ccm fir", pt)
	} else if track.PLI {
		w.line("a=rtcp-fb:%d nack pli", pt)
	}
	if rtx := track.RTXPayloadType; rtx != 0 {
		w.line("a=rtpmap:%d rtx/%d", rtx, track.ClockRate)
		w.line("a=fmtp:%d apt=%d", rtx, pt)
	}
}

func connection(address netip.Addr) string {
	switch {
	case !address.IsValid():
		return "IN IP4 0.0.0.0"
	case address.Is4():
		return "IN IP4 " + address.String()
	}
	return "IN IP6 " + address.WithZone("").String()
}

// pairs lists a map in order; a key with no value stands alone.
func pairs(values map[string]string, separator string) (list []string) {
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if value := values[key]; value != "" {
			key += separator + value
		}
		list = append(list, key)
	}
	return list
}
