package sources

import (
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestAStreamIsFoundByItsAnnouncementAndFollowedToAnotherGroup(t *testing.T) {
	t.Parallel()
	lan := testkit.NewLAN(t, 1)
	sender, board := lan.Host(), lan.Host()
	announce := func(hertz int, title, to string) *testkit.Process {
		return sendTone(t, sender, hertz, "-c:a pcm_s16be -metadata title=%s -f sap sap://%s", title, to)
	}
	p := play(t, board, "sap://Hall", "--video", "none")
	testkit.Eventually(t, "the player to listen", func() bool { return strings.Contains(p.Output(), "waiting for a SAP") })
	announce(2000, "Bar", "239.1.1.9:5004")
	first := announce(440, "Hall", "239.1.1.1:5004")
	probe := board.Start(testkit.Playoutd(t), "probe", "sap://", "--timeout", "1m")
	p.hears(440)
	first.Kill()
	announce(880, "Hall", "239.1.1.2:6000")
	p.hears(880)
	p.finish()
	if code, listed := probe.Stop(), probe.Output(); code != 0 || !strings.Contains(listed, "sap://Hall") || !strings.Contains(listed, "239.1.1.2:6000") {
		t.Errorf("probe ended with %d and listed:\n%s", code, listed)
	}
}
