package announced

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sap"
	"github.com/playoutd/playoutd/syncengine"
)

type idle struct{}

func (idle) Run(ctx context.Context, _ media.Sink) error { <-ctx.Done(); return nil }

func TestWhichAnnouncementIsFollowed(t *testing.T) {
	stream := func(name, id, version, sdp string) sap.Announcement {
		return sap.Announcement{Name: name, ID: id, Version: version, SDP: sdp}
	}
	hall, bar, rival := stream("Hall", "7", "1", "hall"), stream("Bar", "8", "1", "bar"), stream("Hall", "9", "1", "rival")
	withdrawn := rival
	withdrawn.Deleted = true
	for story, c := range map[string]struct {
		name    string
		heard   []sap.Announcement
		silence time.Duration
		opened  string
	}{
		"only the name is played":            {"hall", []sap.Announcement{bar, hall, hall, bar}, time.Minute, "hall"},
		"a change is followed at once":       {"", []sap.Announcement{hall, stream("Nave", "7", "2", "moved")}, 0, "hall moved"},
		"an unplayable change is not":        {"", []sap.Announcement{hall, stream("Hall", "7", "2", "bad")}, 0, "hall"},
		"two ffmpegs are not one session":    {"", []sap.Announcement{stream("", "0", "0", "one"), stream("", "0", "0", "two")}, 0, "one"},
		"a rival waits while packets come":   {"Hall", []sap.Announcement{hall, rival}, 0, "hall"},
		"a rival takes over from silence":    {"", []sap.Announcement{hall, rival, bar}, 2 * time.Second, "hall rival"},
		"unless it has been withdrawn":       {"", []sap.Announcement{hall, rival, withdrawn}, 2 * time.Second, "hall"},
		"another name waits out a short gap": {"", []sap.Announcement{hall, bar}, 2 * time.Second, "hall"},
		"but not a long one":                 {"", []sap.Announcement{hall, bar}, time.Minute, "hall bar"},
	} {
		var opened []string
		source := &Source{Name: c.name, Log: slog.New(slog.DiscardHandler), Open: func(sdp string) (media.Source, error) {
			if sdp == "bad" {
				return nil, errors.New("no track can be played")
			}
			opened = append(opened, sdp)
			return idle{}, nil
		}}
		f := &follower{Source: source, ctx: t.Context(), sink: &watchedSink{Sink: new(testkit.Counter)}, stop: func() {}}
		for _, a := range c.heard {
			f.Heard(1, a)
		}
		lastPacket := syncengine.Time(time.Hour)
		f.sink.RTP(0, nil, lastPacket)
		if f.Tick(lastPacket.Add(c.silence), nil); strings.Join(opened, " ") != c.opened {
			t.Errorf("%s: it opened %q", story, opened)
		}
	}
}
