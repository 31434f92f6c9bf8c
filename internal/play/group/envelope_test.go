package group

import (
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

var (
	peerAddress = netip.MustParseAddrPort("192.0.2.9:5110")
	sample      = protocol.Message{
		From: 1, To: 2, Sequence: 3, Asks: true, Question: protocol.Challenge{Sent: 4, Cookie: 5}, Received: -6, LeavesOut: true,
		State: protocol.State{
			Role: protocol.Follower, Leader: 7, Want: -time.Millisecond, Drift: 1e-5, Label: protocol.Label{'h', 'a', 'l', 'l'},
			Points: protocol.Points{1: {Valid: true, SSRC: 8, Timestamp: 1 << 31, At: 9, TicksPerSecond: 90000.5}},
		},
		Referrals: [2]protocol.Referral{{ID: 10, Address: peerAddress}, {ID: 11, Address: netip.MustParseAddrPort("[2001:db8::1]:1")}},
	}
)

func keyed(t testing.TB, name, secret string) *envelope {
	key, err := srtp.ParseKey(secret)
	testkit.Must(t, err)
	return newEnvelope(name, key)
}

func TestAMessageSurvivesTheWireWithoutAllocation(t *testing.T) {
	for _, e := range []*envelope{newEnvelope("Wall", srtp.Key{}), keyed(t, "wall", "sixteen characters or more")} {
		sent, got := sample, protocol.Message{}
		allocations := testing.AllocsPerRun(10, func() { testkit.Must(t, e.open(e.seal(&sent), &got)) })
		if got != sample || allocations != 0 {
			t.Errorf("%v allocations, and it became %+v", allocations, got)
		}
	}
}

func TestDatagramsOfOthersAreRefusedWithTheReason(t *testing.T) {
	const secret = "sixteen characters or more"
	ours, message := keyed(t, "wall", secret), sample
	altered := func(at int) []byte {
		datagram := slices.Clone(ours.seal(&message))
		datagram[at]++
		return datagram
	}
	for name, c := range map[string]struct {
		datagram []byte
		want     error
	}{
		"the name in capitals": {keyed(t, "WALL", secret).seal(&message), nil},
		"another group":        {keyed(t, "hall", secret).seal(&message), errOtherGroup},
		"another key":          {keyed(t, "wall", secret+"!").seal(&message), errOtherKey},
		"no key":               {newEnvelope("wall", srtp.Key{}).seal(&message), errOtherKey},
		"a changed field":      {altered(100), errOtherKey},
		"another version":      {altered(versionAt), errOtherVersion},
		"cut short":            {altered(0)[:20], errMalformed},
	} {
		if err := ours.open(c.datagram, new(protocol.Message)); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", name, err, c.want)
		}
	}
}

func TestBadSettingsNameTheFlag(t *testing.T) {
	for want, settings := range map[string]config.Group{
		"add --group NAME": {GroupPeer: []string{"192.0.2.1:5110"}},
		"--group-peer":     {GroupName: "wall", GroupPeer: []string{"239.1.1.1:5110"}},
		"--group-listen":   {GroupName: "wall", GroupListen: "5110"},
		"--group-max-wait": {GroupName: "wall", GroupMaxWait: config.Duration(time.Minute)},
		"plain text":       {GroupName: "wa\x1bll"},
	} {
		if _, err := New(settings, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v, want %q", settings, err, want)
		}
	}
}

// The fuzzed sender is a proven member, so that all it claims is acted on.
func FuzzMember(f *testing.F) {
	e, seed := newEnvelope("wall", srtp.Key{}), sample
	f.Add(slices.Clone(e.seal(&seed)))
	seed.State.Role, seed.State.Leader, seed.State.Age = protocol.Leader, seed.From, time.Hour
	f.Add(slices.Clone(e.seal(&seed)))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		var in, out protocol.Message
		if e.open(datagram, &in) != nil {
			return
		}
		node, own := protocol.New(protocol.Config{ID: 2, MaxWait: time.Second}), sample.State.Points
		for turn := range 40 {
			now := syncengine.Time(time.Duration(turn) * protocol.Interval)
			own[1].At, own[1].Timestamp = now, uint32(turn*18000)
			if steering := node.Update(now, protocol.Playout{Points: own}); steering.Shift.Abs() > 2*time.Second {
				t.Fatalf("it is steered by %v", steering.Shift)
			}
			node.Introduce(peerAddress)
			for to, sent := peerAddress, 0; node.Next(now, &out, &to); sent++ {
				if sent > 100 {
					t.Fatal("it sends without end")
				}
				if in.Sequence++; out.Asks && to == peerAddress {
					in.To, in.Answers, in.Echo = 2, true, out.Question
					node.Receive(now, peerAddress, &in)
				}
			}
		}
	})
}
