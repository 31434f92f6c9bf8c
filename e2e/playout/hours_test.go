package playout_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestASourceKeepsItsSecondPathWhenTheHoursBegin(t *testing.T) {
	t.Parallel()
	first, second := testkit.Ports(t, 2), testkit.Ports(t, 2)
	anotherDay := strings.ToLower(time.Now().AddDate(0, 0, 3).Format("Mon"))
	p := start(t, "", "play", fmt.Sprint("rtp://127.0.0.1:", first), "--second-path", fmt.Sprint("rtp://127.0.0.1:", second),
		"--hours", anotherDay+" 08:00-18:00", "--trust-clock", "--audio", "none", "--video", "virtual")
	p.call("PUT", "schedule", `{"hours": []}`)
	testkit.AwaitPort(t, first)
	testkit.AwaitPort(t, second)
}
