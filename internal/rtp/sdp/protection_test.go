package sdp

import (
	"fmt"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/media"
)

func TestCryptoLines(t *testing.T) {
	const key = "a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tr"
	const usable, unusable = "\na=crypto:2 AES_CM_128_HMAC_SHA1_80 inline:" + key, "\na=crypto:1 F8_128_HMAC_SHA1_80 inline:" + key
	for text, want := range map[string]string{
		"m=audio 2 RTP/AVP 0" + usable:                  "keyed",
		"m=audio 2 RTP/SAVPF 0" + unusable + usable:     "keyed",
		"m=audio 0 RTP/AVP 0\na=control:sound" + usable: "plain",
		"m=audio 2 UDP/TLS/RTP/SAVPF 0":                 "plain",
		"m=audio 2 RTP/AVP 0" + unusable:                "refused",
		"m=audio 2 RTP/SAVP 0":                          "refused",
	} {
		track, got := parse(t, text).Tracks()[0], "plain"
		if strings.Contains(track.Skipped, "SRTP") {
			got = "refused"
		} else if track.Crypto != nil {
			got = "keyed"
			if written := Format("x", []*media.Track{track}); strings.Contains(written, key) || parse(t, written).Tracks()[0].Skipped == "" {
				t.Errorf("written as %s", written)
			}
		}
		if got != want || strings.Contains(fmt.Sprintf("%+v", track), key) {
			t.Errorf("%q: %s, as %+v", text, got, track)
		}
	}
}

func TestFIRIsUsedOnlyWhereThereIsNoPLI(t *testing.T) {
	for feedback, want := range map[string][2]bool{"ccm fir": {true, true}, "ccm fir\na=rtcp-fb:26 nack pli": {true, false}, "ccm tmmbr": {}} {
		written := Format("x", parse(t, "m=video 2 RTP/AVP 26\na=rtcp-fb:* "+feedback).Tracks())
		if track := parse(t, written).Tracks()[0]; [2]bool{track.PLI, track.FIR} != want {
			t.Errorf("%q: PLI %v, FIR %v", feedback, track.PLI, track.FIR)
		}
	}
}
