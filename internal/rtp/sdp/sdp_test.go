package sdp

import (
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
)

const plain = `v=0
o=- 1 1 IN IP4 192.0.2.1
s=Hall
c=IN IP4 232.1.2.3/7
t=0 0
a=source-filter: incl IN IP4 232.1.2.3 192.0.2.1 192.0.2.2
a=ts-refclk:local
m=video 5004 RTP/AVPF 96 97
a=rtpmap:96 H264/90000
a=fmtp:96 packetization-mode=1
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96
a=rtcp-fb:* nack pli
a=extmap:2/recvonly urn:ietf:params:rtp-hdrext:toffset
a=rtcp:6001
m=audio 5006 RTP/AVP 98
c=IN IP6 ff15::1
a=rtpmap:98 L24/48000/8
a=rtcp-mux
`

func parse(t *testing.T, text string) Session {
	t.Helper()
	session, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return session
}

func TestEveryUsedField(t *testing.T) {
	session, attributes := parse(t, plain), map[string]string{"ts-refclk": "local"}
	want := []*media.Track{{
		Kind: media.Video, Codec: media.H264, Encoding: "H264", PayloadType: 96, ClockRate: 90000,
		Params: map[string]string{"packetization-mode": "1"},
		RTP:    netip.MustParseAddrPort("232.1.2.3:5004"), RTCP: netip.MustParseAddrPort("232.1.2.3:6001"),
		Sources: []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")},
		NACK:    true, PLI: true, RTXPayloadType: 97,
		Extensions: map[string]uint8{"urn:ietf:params:rtp-hdrext:toffset": 2}, Attributes: attributes,
	}, {
		Kind: media.Audio, Codec: media.L24, Encoding: "L24", PayloadType: 98, ClockRate: 48000, SampleRate: 48000, Channels: 8,
		RTP: netip.MustParseAddrPort("[ff15::1]:5006"), RTCP: netip.MustParseAddrPort("[ff15::1]:5006"),
		Params: map[string]string{}, Extensions: map[string]uint8{}, Attributes: attributes,
	}}
	for i, got := range session.Tracks() {
		if !reflect.DeepEqual(got, want[i]) {
			t.Errorf("got  %+v\nwant %+v", got, want[i])
		}
	}
	if session.Media[0].TTL != 7 {
		t.Errorf("TTL is %d", session.Media[0].TTL)
	}
	if again := parse(t, Format("Hall", want)).Tracks(); !reflect.DeepEqual(again, want) {
		t.Errorf("written and read again: %+v, %+v", again[0], again[1])
	}
}

func TestSDPWithJunkMissingLinesAndStraySpaces(t *testing.T) {
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	for name, text := range map[string]string{
		"junk in unused fields": replace("o=- 1 1 IN IP4 192.0.2.1", "o=- x y z 1 IN", "t=0 0", "t=now\nb=lots\nz\n=\n???"),
		"no v, o, s or t":       replace("v=0\n", "", "o=- 1 1 IN IP4 192.0.2.1\n", "", "s=Hall\n", "", "t=0 0\n", ""),
		"ffmpeg's heading":      "SDP:\n" + plain,
		"blank lines":           replace("\n", "\r\n\r\n \n"),
		"stray spaces":          replace("\n", " \t\n  ", " ", "  ", "a=", "a = ", "rtpmap:", "rtpmap : ", "/90000", " / 90000"),
		"pasted from the web":   replace(" ", "\u00a0", "m=", "\u200bm="),
		"upper case":            strings.ReplaceAll(strings.ToUpper(plain), "LOCAL", "local"),
		"lower case":            strings.ToLower(plain),
		"a port count":          replace("5004", "5004/2"),
		"fmtp in another track": replace("a=fmtp:96 packetization-mode=1\n", "", "a=rtcp-mux", "a=rtcp-mux\na=fmtp:96 packetization-mode=1;"),
	} {
		if got := parse(t, text).Tracks(); !reflect.DeepEqual(got, parse(t, plain).Tracks()) {
			t.Errorf("%s: got %+v, %+v", name, got[0], got[1])
		}
	}
}

func TestSDPWithVendorTracksAndWrongTypes(t *testing.T) {
	for text, want := range map[string]string{
		"m=video 2 RTP/AVP 96\na=rtpmap:96 H264/90000\na=fmtp:97 packetization-mode=1": "96 h264 1;",
		"m=video 2 RTP/AVP 96\na=rtpmap:97 H264/90000":                                 "96 h264 ,97 h264 ;",
		"m=video 2 RTP/AVP 26\na=rtpmap:26 H264/90000":                                 "26 h264 ;",
		"m=audio 2 RTP/AVP 101 8 0\na=rtpmap:101 telephone-event/8000":                 "8 pcma ,0 pcmu ,skipped;",
		"m=application/X 0 RTP/AVP smart/1\nm=audio 2 RTP/AVP 0":                       "skipped;0 pcmu ;",
		"m=audio x RTP/AVP 0\nm=audio 70000 RTP/AVP 0\nm=audio 2 RTP/AVP 99":           "skipped;skipped;skipped;",
		"m=audio 2 RTP/AVP 96\na=rtpmap:96 L16/48000/99999999999":                      "skipped;",
		"c=IN IP4 239.1.1.300\nm=audio 2 RTP/AVP 0":                                    "skipped;",
		"m=audio 2 RTP/SAVP 0\na=crypto:1 x\nm=audio 4 RTP/SAVP 0":                     "skipped;skipped;",
		"m=video 1234 udp mpeg":                                                        "33 mpegts ;",
	} {
		got := ""
		for _, m := range parse(t, text).Media {
			var formats []string
			for _, track := range m.Formats {
				if formats = append(formats, "skipped"); track.Skipped == "" {
					formats[len(formats)-1] = fmt.Sprint(track.PayloadType, " ", track.Codec, " ", track.Params["packetization-mode"])
				}
			}
			got += strings.Join(formats, ",") + ";"
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestLimits(t *testing.T) {
	for text, want := range map[string]string{
		"v=0\n": "no m= line",
		strings.Repeat("m=audio 2 RTP/AVP 0\n", media.MaxTracks+1): "limit is 16",
		plain + strings.Repeat("\n", media.MaxSDPBytes):            "64 KiB",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestChooseAudio(t *testing.T) {
	const text = "m=video 2 RTP/AVP 26\nm=audio 4 RTP/AVP 0\na=lang:en-GB\nm=audio 6 RTP/AVP 8\na=lang:cy"
	for choice, want := range map[string]string{"": "+++", "1": "++-", "2": "+-+", "EN": "++-", "cy": "+-+", "3": "error"} {
		session, got := parse(t, text), "error"
		if session.ChooseAudio(choice) == nil {
			got = ""
			for _, track := range session.Tracks() {
				got += map[bool]string{true: "+", false: "-"}[track.Skipped == ""]
			}
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", choice, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(plain)
	f.Add("m=audio 0 RTP/AVP 96\na=rtpmap:96 MPEG4-GENERIC/48000/2\na=fmtp:96 config=1190;sizelength=13;indexlength=3")
	f.Fuzz(func(t *testing.T, text string) {
		session, err := Parse(text)
		if err != nil {
			return
		}
		for _, track := range session.Tracks() {
			if track.Skipped == "" && (track.Codec == "" || track.ClockRate <= 0 || !track.RTP.Addr().IsValid()) {
				t.Errorf("an incomplete track is playable: %+v", track)
			}
		}
		if written := Format("x", session.Tracks()); strings.Count(written, "\nm=") != len(session.Media) {
			t.Errorf("tracks changed in writing: %q", written)
		}
	})
}
