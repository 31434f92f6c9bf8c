package jitterbuffer

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/seamless"
	"github.com/playoutd/playoutd/syncengine"
)

// twoPaths is a stream that is sent twice, and merged ahead of a Stream.
type twoPaths struct {
	*bench
	merger   seamless.Merger
	interval time.Duration
	ssrcs    [2]uint32
}

func newTwoPaths(t *testing.T, interval time.Duration) *twoPaths {
	p := &twoPaths{bench: &bench{t: t, now: origin, latency: 200 * ms}, interval: interval, ssrcs: [2]uint32{mainSSRC, mainSSRC}}
	p.Stream = New(Config{Track: soundTrack(), Output: p.bench, Redundancy: func() stats.Redundancy {
		return stats.Redundancy{DelayMS: 1e3 * p.merger.Delay().Seconds(), Paths: p.merger.Paths(p.now)}
	}})
	return p
}

// run sends packets, across a wrap of their numbers, with path 1 later by skew.
func (p *twoPaths) run(count int, skew time.Duration, loses func(path, n int) bool) {
	type arrival struct {
		at      syncengine.Time
		path, n int
	}
	var arrivals []arrival
	for n := range count {
		for path, delay := range [2]time.Duration{max(-skew, 0), max(skew, 0)} {
			if !loses(path, n) {
				arrivals = append(arrivals, arrival{origin.Add(time.Duration(n)*p.interval + delay), path, n})
			}
		}
	}
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.at, b.at) })
	for _, a := range arrivals {
		p.waitUntil(a.at)
		timestamp := uint32(time.Duration(a.n) * p.interval * 90000 / time.Second)
		datagram := (&packet.RTP{PayloadType: 96, SSRC: p.ssrcs[a.path], Sequence: uint16(64000 + a.n), Timestamp: timestamp, Payload: []byte{1}}).Append(nil)
		if at, ok := p.merger.RTP(a.path, datagram, a.at); ok {
			p.RTP(datagram, at)
		}
	}
	p.Flush()
}

func TestTwoPathsLoseOnlyWhatBothLost(t *testing.T) {
	for _, interval := range []time.Duration{5 * ms, ms, ms / 8} {
		for _, skew := range []time.Duration{-150 * ms, -20 * ms, 0, ms / 3, 20 * ms, 77 * ms, 150 * ms} {
			t.Run(fmt.Sprint(interval, " ", skew), func(t *testing.T) {
				count := 3000 + int(time.Second/interval)
				p, random, lost := newTwoPaths(t, interval), rand.New(rand.NewPCG(uint64(skew), 1)), make([][2]bool, count)
				var want, got []uint16
				var each [2]uint64
				for n := range count {
					if n > 0 && n < 2900 { // the rest gives the counts time to settle
						lost[n] = [2]bool{random.Float64() < 0.05, random.Float64() < 0.05}
					}
					if lost[n] != [2]bool{true, true} {
						want = append(want, uint16(64000+n))
					}
					for path := range each {
						if lost[n][path] {
							each[path]++
						}
					}
				}
				p.run(count, skew, func(path, n int) bool { return lost[n][path] })
				for _, d := range p.got {
					got = append(got, d.Sequence)
				}
				paths := p.merger.Paths(p.now)
				if !slices.Equal(got, want) || len(want) == count || [2]uint64{paths[0].Lost, paths[1].Lost} != each || p.merger.Skew() != skew || p.Stats().Duplicates != 0 {
					t.Errorf("%d packets, want %d; paths %+v, want losses %v; skew %v; %+v", len(got), len(want), paths, each, p.merger.Skew(), p.Stats())
				}
			})
		}
	}
}

func TestEitherPathDiesAndReturnsUnnoticed(t *testing.T) {
	for dying := range 2 {
		for _, secondSSRC := range []uint32{mainSSRC, 0x2000} {
			p := newTwoPaths(t, ms)
			p.ssrcs[1] = secondSSRC
			p.run(6000, 150*ms, func(path, n int) bool { return path == dying && n >= 1000 && n < 4000 })
			p.wantRun(0, mainSSRC, 64000, 6000)
			for _, d := range p.got {
				if d.Arrived != sentAt(d.Timestamp) || d.at.Sub(d.Arrived) > 150*ms {
					t.Fatalf("path %d dies: %+v seems %v late", dying, d, d.Arrived.Sub(sentAt(d.Timestamp)))
				}
			}
			want(t, "repair time", p.RepairTime(), 150*ms)
			want(t, "lost on the path", p.merger.Paths(p.now)[dying].Lost, 3000)
		}
	}
}

func TestNoLatencyIsKeptForASlowerPathThatStaysDown(t *testing.T) {
	p := newTwoPaths(t, 20*ms)
	p.run(1700, 100*ms, func(path, n int) bool { return path == 1 && n > 100 })
	want(t, "repair time", p.RepairTime(), 0)
	want(t, "up", p.merger.Paths(p.now)[1].Up, false)
}

// Its packets are far ahead, and no skew has been measured that would explain that.
func TestAFasterPathJoinsLate(t *testing.T) {
	p := newTwoPaths(t, ms)
	p.run(2000, 150*ms, func(path, n int) bool { return path == 0 && n < 1000 })
	p.wantRun(0, mainSSRC, 64000, 2000)
}
