package app_test

import (
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/app/httpapi"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/play/grid"
	"github.com/playoutd/playoutd/internal/play/playlist"
	"github.com/playoutd/playoutd/internal/play/schedule"
	"github.com/playoutd/playoutd/internal/rtp/fec"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
)

// FuzzTypedText gives one text to each of the small parsers of what people type.
func FuzzTypedText(f *testing.F) {
	for _, seed := range []string{
		"#EXTM3U\n#EXTINF:5,Title\n\"a b.png\" for 3s\nfile:///b%20c.mp4\n", "mon-fri, sun", "8am to 22:30", "2027-03-01 to 2027-03-14",
		"mon-fri 08:00-18:00", "2x3", "1920x1080@59.94", `{"identify": {}}`, "1 AES_CM_128_HMAC_SHA1_80 inline:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA|2^20|1:4",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, item := range playlist.ParseM3U(text, "/media") {
			if item.Name == "" || item.Length < 0 {
				t.Errorf("the list has %+v", item)
			}
		}
		if columns, rows, err := grid.ParseSize(text); err == nil && (min(columns, rows) < 1 || max(columns, rows) > grid.MaxSide) {
			t.Errorf("a grid of %d by %d", columns, rows)
		}
		if crypto, err := srtp.ParseCrypto(text); err == nil && len(crypto.KeyAndSalt()) < 28 {
			t.Error("a short key was taken")
		}
		// These must only not panic.
		for _, entry := range []config.ScheduleEntry{{Days: text, Off: true}, {Hours: text, Off: true}, {Dates: text, Off: true}} {
			_, _ = schedule.New(config.Schedule{Entries: []config.ScheduleEntry{entry}}, true)
		}
		_, _ = schedule.New(config.Schedule{Hours: []string{text}}, true)
		_, _ = httpapi.ParseCommand([]byte(text))
		_ = display.Options{Mode: text}.Check()
		_ = new(fec.Matrix).UnmarshalText([]byte(text))
	})
}
