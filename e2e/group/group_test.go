// Package group_test runs groups of real players on a LAN of network namespaces.
package group_test

import (
	"encoding/json"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
)

const key = "the secret of this wall"

// site is a LAN on which ffmpeg multicasts a tone.
type site struct {
	t            *testing.T
	lan          *testkit.LAN
	program, sdp string
}

type member struct {
	*testkit.Process
	site *site
	host *testkit.Netns
}

func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{t: t, lan: testkit.NewLAN(t, 1), program: testkit.Playoutd(t), sdp: filepath.Join(t.TempDir(), "tone.sdp")}
	testkit.Must(t, os.WriteFile(s.sdp, []byte("v=0\nc=IN IP4 239.7.7.7/1\nm=audio 5004 RTP/AVP 0\n"), 0o600))
	s.lan.Host().Start("ffmpeg", strings.Fields("-nostdin -v error -re -f lavfi -i sine=r=8000:samples_per_frame=160 -c:a pcm_mulaw -f rtp rtp://239.7.7.7:5004")...)
	return s
}

// play starts a player on a host. Its fixed latency rides out a busy test machine.
func (s *site) play(host *testkit.Netns, flags ...string) member {
	usual := []string{"play", s.sdp, "--audio", "virtual", "--video", "none", "--latency", "400ms", "--http", "8080"}
	return member{host.Start(s.program, append(usual, flags...)...), s, host}
}

func (m member) await(what string, holds func(*stats.Group) bool) {
	m.site.t.Helper()
	testkit.Eventually(m.site.t, what, func() bool {
		var said []byte
		m.host.Do(func() { said, _ = exec.Command(m.site.program, "status", "--json").Output() }) // it may not be up yet
		var r stats.Report
		return json.Unmarshal(said, &r) == nil && r.Group != nil && holds(r.Group)
	})
}

// inStep holds for a group of one leader and its followers, whose labels are those given.
func inStep(labels ...string) func(*stats.Group) bool {
	return func(g *stats.Group) bool {
		roles := map[string]int{}
		for _, m := range g.Members {
			if m.SameStream && math.Abs(m.OffsetMS) < 1 && slices.Contains(labels, m.Name) {
				roles[m.Role]++
			}
		}
		return len(g.Members) == len(labels) && roles["leader"] == 1 && roles["follower"] == len(labels)-1
	}
}

func TestMembersFindEachOtherByMDNSAndOutliveTheirLeader(t *testing.T) {
	s := newSite(t)
	members := map[string]member{}
	for _, label := range []string{"left", "middle", "right"} {
		members[label] = s.play(s.lan.Host(), "--group", "wall", "--group-label", label, "--group-key", key)
	}
	other := s.play(s.lan.Host(), "--group", "bar", "--group-label", "alone")
	for _, m := range members {
		m.await("the wall to be in step", inStep("left", "middle", "right"))
	}
	other.await("the other group to stay apart", inStep("alone"))

	members["left"].await("the leader's name", func(g *stats.Group) bool {
		for _, m := range g.Members {
			if m.Role == "leader" {
				members[m.Name].Kill()
				delete(members, m.Name)
				return true
			}
		}
		return false
	})
	survivors := slices.Collect(maps.Keys(members))
	members[survivors[0]].await("a new leader", inStep(survivors...))
}

func TestAMemberWithAnotherKeyIsToldWhyAndNothingIsMulticast(t *testing.T) {
	s := newSite(t)
	first := s.lan.Host()
	address := first.IPv4.String() + ":4100"
	join := func(host *testkit.Netns, label, secret string) member {
		return s.play(host, "--group", "wall", "--group-label", label, "--group-key", secret, "--group-listen", ":4100", "--group-peer", address)
	}
	leader := join(first, "left", key)
	join(s.lan.Host(), "right", key)
	join(s.lan.Host(), "intruder", key+"?")
	leader.await("the pair, and a word on the key", func(g *stats.Group) bool {
		return inStep("left", "right")(g) && strings.Contains(g.Problem, "--group-key")
	})
	first.Do(func() {
		if groups := testkit.Run(t, "ip", "-4", "maddress"); strings.Contains(groups, "224.0.0.251") {
			t.Errorf("the player joined mDNS:\n%s", groups)
		}
	})
}
