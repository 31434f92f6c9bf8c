package fanout

import (
	"bytes"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine/repair"
)

func TestALossIsRepairedLocallyAndOnlyForItsChild(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	unlucky, other := b.listen(), b.listen()
	sent := b.feed("IPPPPPPPP")
	if !reflect.DeepEqual(unlucky.take(), sent) || !reflect.DeepEqual(other.take(), sent) {
		t.Fatal("packets did not pass unchanged")
	}
	lost := numbers(sent[7])[0]
	unlucky.nack(lost, lost+100)
	unlucky.nack(lost)
	b.pass(frameTime)
	unlucky.nack(lost)
	if got := unlucky.take(); !reflect.DeepEqual(got, [][]byte{sent[7], sent[7]}) {
		t.Errorf("a request, its duplicate and a retry got %v", numbers(got...))
	}
	if plain, _ := b.asked(); len(plain) > 0 || len(other.take()) > 0 {
		t.Error("the repair reached the parent or another child")
	}
}

func TestALossUpstreamIsAskedForOnceAndReachesAll(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	children := []*listener{b.listen(), b.listen(), b.listen()}
	lost := b.feed("IpP")[1]
	for _, c := range children {
		c.take()
		c.nack(numbers(lost)...)
	}
	if plain, _ := b.asked(); !slices.Equal(plain, numbers(lost)) {
		t.Errorf("the parent was asked for %v", plain)
	}
	b.tracks[0].upstream.RTXPayloadType = 97
	original := parse(lost)
	b.RTP(0, original.AppendRTX(nil, 97, 0x9999, 1), b.now)
	b.RTP(0, lost, b.now)
	b.pass(time.Millisecond)
	for _, c := range children {
		if got := c.take(); !reflect.DeepEqual(got, [][]byte{lost}) {
			t.Errorf("a child got %v", numbers(got...))
		}
	}
}

func TestANeighboursRequestStandsForOurs(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	c := b.listen()
	lost := numbers(b.feed("IpP")[1])
	b.RTCP(0, packet.AppendNACK(nil, 99, videoSSRC, lost), b.now)
	if c.nack(lost...); b.server.counters.RequestedUpstream != 0 {
		t.Error("asked again")
	}
}

func TestPERNeverFetchesThePacket(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	c := b.listen()
	sent := b.feed("IipP")
	per := func(frame repair.FrameType, parsed []byte) [][]byte {
		c.take()
		c.say(packet.AppendPER(nil, 7, videoSSRC, frame, numbers(parsed)))
		return c.take()
	}
	if got := per(repair.Reference, sent[3]); !reflect.DeepEqual(got, sent[3:]) {
		t.Errorf("for a cached packet it sent %v", numbers(got...))
	}
	if len(per(repair.Reference, sent[2]))+len(per(repair.Key, sent[1])) > 0 {
		t.Error("it sent something before the next GOP")
	}
	nextGOP := b.feed("IP")[:1]
	if got := per(repair.Key, sent[1]); !reflect.DeepEqual(got, nextGOP) {
		t.Errorf("for a lost keyframe it sent %v", numbers(got...))
	}
	if plain, per := b.asked(); len(plain) > 0 || !slices.Equal(per, numbers(sent[1])) {
		t.Errorf("the parent was asked for %v, and with PER for %v", plain, per)
	}
}

func TestAFloodOfRequestsIsBoundedAndHarmsNobodyElse(t *testing.T) {
	for name, multicast := range map[string]bool{"unicast": false, "group": true} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, Options{}, StreamOptions{})
			bad := b.listen()
			good := bad
			if multicast {
				bad.group = new(group)
			} else {
				good = b.listen()
			}
			var sent [][]byte
			for range 500 {
				sent = append(sent, b.feed("I")...)
				bad.nack(numbers(sent[max(0, len(sent)-50):]...)...)
			}
			if c := b.server.counters; c.BytesResent > bad.sent/2+64<<10 || c.RateLimited == 0 {
				t.Errorf("%d bytes were resent on %d", c.BytesResent, bad.sent)
			}
			b.pass(frameTime)
			good.take()
			bad.nack(numbers(sent[490:]...)...)
			good.hear(packet.AppendNACK(nil, 8, videoSSRC, numbers(sent[490:]...)), netip.MustParseAddrPort("127.0.0.2:5005"), b.now)
			if got := good.take(); !reflect.DeepEqual(got, sent[490:]) {
				t.Errorf("another receiver got %v", numbers(got...))
			}
		})
	}
}

func TestAGOPIsFreedWholeOnceItsTimeIsUp(t *testing.T) {
	b := newBench(t, Options{}, StreamOptions{})
	c := b.listen()
	gop := "I" + strings.Repeat("P", 49)
	sent := b.feed(gop + gop + gop + gop[:25]) // 7 s: the first GOP ended 5 s ago, the second 3 s
	c.take()
	c.nack(numbers(sent[49], sent[50])...)
	if got := c.take(); len(got) != 1 || !bytes.Equal(got[0], sent[50]) {
		t.Errorf("got %v", numbers(got...))
	}
}
