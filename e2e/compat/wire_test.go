//go:build compat

package compat_test

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const key = "a secret that both ends share"

func TestARelayTreeUnderSRTPMixesReleases(t *testing.T) {
	bothWays(t, func(t *testing.T, outer, middle string) {
		port := testkit.Ports(t, 4)
		root, relay := fmt.Sprint("127.0.0.1:", port), fmt.Sprint("127.0.0.1:", port+2)
		testkit.Start(t, outer, "serve", clip(t), "--loop", "--listen", root, "--key", key)
		testkit.Start(t, middle, "relay", "relay://"+root, "--listen", relay, "--key", key)
		plays(t, outer, "play", "relay://"+relay, "--key", key)
	})
}

func TestAGroupMixesReleases(t *testing.T) {
	bothWays(t, func(t *testing.T, first, second string) {
		port := testkit.Ports(t, 12)
		at := func(offset int) string { return fmt.Sprint("127.0.0.1:", port+offset) }
		descriptions := []string{filepath.Join(t.TempDir(), "0.sdp"), filepath.Join(t.TempDir(), "1.sdp")}
		testkit.Start(t, first, "serve", clip(t), "--loop", "--to", at(0), "--sdp", descriptions[0], "--to", at(4), "--sdp", descriptions[1])
		for i, program := range []string{first, second} {
			testkit.AwaitFile(t, descriptions[i], 1)
			testkit.Start(t, program, "play", descriptions[i], "--audio", "virtual", "--video", "none", "--latency", fmt.Sprint(300+100*i, "ms"),
				"--http", at(8+i), "--group", "wall", "--group-key", key, "--group-listen", at(10+i), "--group-peer", at(10))
		}
		for i := range descriptions {
			testkit.Eventually(t, "a leader and a follower in step", func() bool {
				var r stats.Report
				_, status := get("GET", "http://"+at(8+i)+"/api/v1/status")
				if json.Unmarshal([]byte(status), &r) != nil || r.Group == nil || len(r.Group.Members) != 2 {
					return false
				}
				self, other := r.Group.Members[0], r.Group.Members[1]
				return other.SameStream && math.Abs(other.OffsetMS) < 1 && (self.Role == "leader") != (other.Role == "leader")
			})
		}
	})
}
