package web

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestALivePlaylistIsJoinedNearItsEndAndFollowed(t *testing.T) {
	t.Parallel()
	var loads atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			_, _ = io.WriteString(w, r.URL.Path)
			return
		}
		// The window slides, one load fails, and then the encoder restarts.
		first := []int{100, -1, 102, 0}[min(loads.Add(1)-1, 3)]
		if first < 0 {
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprintf(w, "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:%d\n", first)
		for i := range 6 {
			fmt.Fprintf(w, "#EXTINF:1.0,\n%d\n", first+i)
		}
	}))
	defer server.Close()
	address, err := url.Parse(server.URL)
	testkit.Must(t, err)
	c := newClient(nil, testkit.Patience)
	list, err := c.mediaPlaylist(t.Context(), address)
	testkit.Must(t, err)
	f, _ := join(t.Context(), c, list)
	testkit.Must(t, f.beginRun())
	if got, err := io.ReadAll(f); string(got) != "/103/104/105/106/107" || !strings.Contains(fmt.Sprint(err), "has restarted") {
		t.Errorf("got %s, %v", got, err)
	}
}
