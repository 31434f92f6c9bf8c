// Package httpcall makes a test's requests to a player's API.
package httpcall

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// Do returns the answer to a request and its status. It fails the test on a status of 300 or more.
func Do(t testing.TB, method, url, body string) (string, int) {
	t.Helper()
	request, err := http.NewRequest(method, url, strings.NewReader(body))
	testkit.Must(t, err)
	response, err := http.DefaultClient.Do(request)
	testkit.Must(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= 300 {
		t.Fatalf("%s %s: %d %s %v", method, url, response.StatusCode, answer, err)
	}
	return string(answer), response.StatusCode
}
