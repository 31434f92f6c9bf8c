package daemon

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/httpcall"
)

func TestItsOwnSavesAreNoReasonToStartAfresh(t *testing.T) {
	address, port := fmt.Sprint("127.0.0.1:", testkit.Ports(t, 1)), testkit.Ports(t, 2)
	s := start(t, fmt.Sprintf("audio = 'none'\nhttp = %q\n", address))
	testkit.Eventually(t, "the page", func() bool { return strings.Contains(s.Output(), `msg="status page"`) })
	for _, change := range []string{`{"volume": 50}`, fmt.Sprintf(`{"source": "rtp://127.0.0.1:%d"}`, port)} {
		if answer, status := httpcall.Do(t, "PATCH", "http://"+address+"/api/v1/settings", change); status != http.StatusOK {
			t.Fatalf("%s: %d %s", change, status, answer)
		}
		for began := time.Now(); time.Since(began) < 1500*time.Millisecond; { // longer than it takes to notice
			s.awaitStatus(", waiting")
		}
		if n := strings.Count(s.Output(), "reading the settings"); n != 1 {
			t.Fatalf("after %s, it had started %d times", change, n)
		}
	}
	testkit.AwaitPort(t, port)
}
