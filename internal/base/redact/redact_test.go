package redact

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"testing"
)

// In each, what stands in braces is secret.
func TestSecretsInEverySpelling(t *testing.T) {
	for _, marked := range []string{
		"rtsp://me:{hu@sh/#?}@cam/live",
		"rtsp://{me%3Ahush}@cam/live",
		"rtsp://me@cam/live",
		"https://{hush}@cdn/a.m3u8",
		"http://cam/videostream.cgi?loginuse=me&loginpas={hush}&rate=0",
		"http://cam/video?usr=me&PWD={hu&sh}&channel=1",
		"http://cam/video?u=me&p={hu&s&h}",
		"http://cam/video?id=me;pw={hush}",
		"http://cam/video?pwd%3D{hush}",
		"rtsp://cam/user=me&passwd={hush}&channel=1&stream=0.sdp",
		"rtsp://cam/u=me_p={hush_1.sdp}",
		"rtsp://cam/cam/realmonitor?channel=1&authbasic={aHVzaA==}",
		"rtsp://cam:554/0/me:{hush}/main",
		"rtsp://cam/user/me/password/{hush}/1",
		"rtsps://nvr:7441/{hushHUSH}?enableSrtp",
		"srt://host:9000?mode=caller&passphrase={hush}&latency=200",
		"srt://host:9000?streamid={#!::r=live,s=hush}&latency=200",
		"rist://@:5004?secret={hush}&aes-type=128",
		"rtmp://host/live/{hush}",
		"rtmps://me:{hush}@host:443/app/{hu/sh}?txSecret={hush}",
		"https://cdn/a.m3u8?hdnts={exp=1~hmac=hush}&X-Amz-Signature={hush}&jwt={hush}",
		"rtp://192.0.2.1@232.1.1.1:5004?sources=192.0.2.2",
		"rtsp://[2001:db8::1]:554/Streaming/Channels/101?starttime=2027-01-01T10:00:00Z",
	} {
		var want strings.Builder
		for i, part := range strings.FieldsFunc(marked, func(r rune) bool { return r == '{' || r == '}' }) {
			want.WriteString([]string{part, hidden}[i%2])
		}
		name := strings.NewReplacer("{", "", "}", "").Replace(marked)
		if got := URL(name); got != want.String() || URL(got) != got {
			t.Errorf("%s: got %s, and then %s", name, got, URL(got))
		}
		for _, form := range []string{"cannot open %s: refused", `Get "%s": EOF`, "it (%s), again"} {
			if got := Text(fmt.Sprintf(form, name)); got != fmt.Sprintf(form, want.String()) {
				t.Errorf("%s: got %s", name, got)
			}
		}
	}
}

func TestErrorsFromLibraries(t *testing.T) {
	_, misread := url.Parse("http://me:hush/hush hush@cam/") //nolint:staticcheck // it is meant to fail
	failed := &url.Error{Op: "Get", URL: "http://cam/?token=hush", Err: io.EOF}
	for _, err := range []error{misread, failed, errors.New("GET /live?key=hush failed")} {
		if got := Error(err); strings.Contains(got.Error(), "hush") || !errors.Is(got, err) {
			t.Errorf("got %v", got)
		}
	}
	const advice = "did you mean it? write rtsp://USER:PASSWORD@HOST:554/PATH, mqtt://[USER@]HOST or rtp://SENDER@232.1.1.1:5004, not rtp://@:5004"
	if got := Text(advice); got != advice || Error(nil) != nil {
		t.Errorf("got %s", got)
	}
}

func FuzzText(f *testing.F) {
	f.Add(`Get "http://a:b@c/d?`, `": EOF`)
	f.Fuzz(func(t *testing.T, before, after string) {
		Text(before + after)
		if strings.Contains(before+after, "hush") || strings.ContainsAny(after, "&@") {
			return
		}
		if got := URL("rtsp://cam/" + url.PathEscape(before) + "?pwd=" + after + "hush"); strings.Contains(got, "hush") {
			t.Errorf("got %q", got)
		}
	})
}
