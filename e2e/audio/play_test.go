package audio_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestPlayerTakesUpACardThatIsAbsentOrUnpluggedAndShowsPicturesMeanwhile(t *testing.T) {
	c, stream, y4m := defaultCard(t), testkit.NewStream(t), filepath.Join(t.TempDir(), "v.y4m")
	c.tell(t, "unplugged")
	player := testkit.Start(t, testkit.Playoutd(t), "play", stream.SDP, "--video", "y4m:"+y4m)
	stream.Send(t)
	pictures := func() int64 {
		if info, err := os.Stat(y4m); err == nil {
			return info.Size() / (64 * 64 * 3 / 2)
		}
		return 0
	}
	for spell := 1; spell <= 2; spell++ {
		before := pictures()
		testkit.Eventually(t, "pictures with no card", func() bool { return pictures() > before+30 })
		testkit.Eventually(t, "one line for each absence", func() bool { return strings.Count(player.Output(), `msg="no sound device`) == spell })
		plugged := monotime.Now()
		c.plugIn(t)
		testkit.Eventually(t, "the tone", func() bool {
			return slices.ContainsFunc(c.heard(), func(f frame) bool { return f.at > plugged && math.Abs(f.left) > 0.05 })
		})
		testkit.Eventually(t, "one line for each return", func() bool { return strings.Count(player.Output(), `msg="sound device open`) == spell })
		c.tell(t, "unplugged")
	}
	if code := player.Stop(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}
