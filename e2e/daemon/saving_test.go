package daemon

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func (s *service) patchSettings(address, body string) {
	s.t.Helper()
	request, err := http.NewRequest(http.MethodPatch, "http://"+address+"/api/v1/settings", strings.NewReader(body))
	testkit.Must(s.t, err)
	response, err := http.DefaultClient.Do(request)
	testkit.Must(s.t, err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		s.t.Fatalf("%s: %s %s", body, response.Status, answer)
	}
}

func TestItsOwnSavesAreNoReasonToStartAfresh(t *testing.T) {
	address, port := fmt.Sprint("127.0.0.1:", testkit.Ports(t, 1)), testkit.Ports(t, 2)
	s := start(t, fmt.Sprintf("audio = 'none'\nhttp = %q\n", address))
	testkit.Eventually(t, "the page", func() bool { return strings.Contains(s.Output(), `msg="status page"`) })
	for _, change := range []string{`{"volume": 50}`, fmt.Sprintf(`{"source": "rtp://127.0.0.1:%d"}`, port)} {
		s.patchSettings(address, change)
		for began := time.Now(); time.Since(began) < 1500*time.Millisecond; { // longer than it takes to notice
			s.awaitStatus(", waiting")
		}
		if n := strings.Count(s.Output(), "reading the settings"); n != 1 {
			t.Fatalf("after %s, it had started %d times", change, n)
		}
	}
	testkit.AwaitPort(t, port)
}
