package fec

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const firstSequence, interval = 65500, 10 * time.Millisecond

// mediaAt makes packets that differ in length and in every header field.
func mediaAt(n int) []byte {
	p := packet.RTP{
		PayloadType: uint8(96 + n%3), Marker: n%4 == 0, Sequence: uint16(firstSequence + n), Timestamp: uint32(n * n), SSRC: 7,
		Extensions: make([]byte, n%2*4), Payload: bytes.Repeat([]byte{byte(n), 1}, 1+n*37%700),
	}
	return p.Append(nil)
}

func timeOf(n int) syncengine.Time {
	return syncengine.Time(time.Hour).Add(time.Duration(n) * interval)
}

// send passes packets from an Encoder to a Decoder, and returns the lost ones that were rebuilt.
func send(t *testing.T, m Matrix, d *Decoder, count int, lost []int) (rebuilt []int) {
	e := NewEncoder(m)
	drain := func() {
		for datagram, at := d.Recover(); datagram != nil; datagram, at = d.Recover() {
			n := int(be.Uint16(datagram[2:]) - firstSequence)
			if rebuilt = append(rebuilt, n); !bytes.Equal(datagram, mediaAt(n)) || at.Sub(timeOf(n)).Abs() > interval*time.Duration(len(lost)) {
				t.Errorf("packet %d was rebuilt as %.20x at %v", n, datagram, at)
			}
		}
	}
	for n := range count {
		for direction, parity := range e.Add(mediaAt(n)) { // FEC overtakes the media
			if Is(parity, Direction(direction)) {
				d.FEC(parity, Direction(direction), timeOf(n))
				drain()
			}
		}
		if e.Add(mediaAt(max(n-3, 0))); !slices.Contains(lost, n) { // a resend disturbs nothing
			d.Media(mediaAt(n), timeOf(n))
			drain()
		}
	}
	slices.Sort(rebuilt)
	return rebuilt
}

func TestLossPatterns(t *testing.T) {
	for name, c := range map[string]struct {
		matrix      Matrix
		lost, stays []int
	}{
		"nothing":                   {Matrix{5, 5}, nil, nil},
		"single packets":            {Matrix{5, 5}, []int{4, 35, 36 + 25, 99}, nil},
		"a burst across the wrap":   {Matrix{5, 5}, []int{33, 34, 35, 36, 37}, nil},
		"rows and columns by turns": {Matrix{5, 5}, []int{25, 26, 31, 32, 37, 38}, nil},
		"a square":                  {Matrix{5, 5}, []int{25, 26, 30, 31, 44}, []int{25, 26, 30, 31}},
		"columns alone":             {Matrix{2, 4}, []int{10, 11, 16, 18}, []int{16, 18}},
		"the widest":                {Matrix{20, 5}, []int{110, 111, 112, 113, 114, 115, 116, 117, 118, 119, 120, 121}, nil},
	} {
		want := slices.DeleteFunc(slices.Clone(c.lost), func(n int) bool { return slices.Contains(c.stays, n) })
		if got := send(t, c.matrix, NewDecoder(), 330, c.lost); !slices.Equal(got, want) {
			t.Errorf("%s: rebuilt %v, want %v", name, got, want)
		}
	}
}

func TestDelayFollowsTheMatrixAndComesDown(t *testing.T) {
	d := NewDecoder()
	if send(t, Matrix{5, 4}, d, 100, nil); d.Delay() != 20*interval || d.Counts().Columns != 5 || d.Counts().Rows != 4 {
		t.Errorf("the delay is %v, with %+v", d.Delay(), d.Counts())
	}
	for n := 100; n < 2200; n += 10 {
		d.Media(mediaAt(n), timeOf(n))
	}
	if d.Delay() != 0 {
		t.Errorf("the delay is %v after FEC has stopped", d.Delay())
	}
}

func TestNothingAllocates(t *testing.T) {
	e, d, random, datagram, n := NewEncoder(Matrix{5, 5}), NewDecoder(), rand.New(rand.NewPCG(1, 1)), mediaAt(9), 0
	allocations := allocs.Count(func() {
		for range 2000 {
			n++
			be.PutUint16(datagram[2:], uint16(n))
			if random.IntN(4) > 0 {
				d.Media(datagram, timeOf(n))
			}
			for direction, parity := range e.Add(datagram) {
				if parity != nil {
					d.FEC(parity, Direction(direction), timeOf(n))
				}
			}
			d.Recover()
		}
	})
	if allocations != 0 || d.Counts().Recovered == 0 {
		t.Errorf("%v allocations, with %+v", allocations, d.Counts())
	}
}

func TestMatrixText(t *testing.T) {
	for text, want := range map[string]Matrix{"5x5": {5, 5}, "10 X 4": {10, 4}, "1×20": {1, 20}, "5": {}, "5x3": {}, "20x6": {}, "0x5": {}, "on": {}} {
		var m Matrix
		if err := m.UnmarshalText([]byte(text)); (err != nil) != (want == Matrix{}) || err == nil && m != want {
			t.Errorf("%q: %v, %v", text, m, err)
		}
	}
}

func FuzzDecoder(f *testing.F) {
	e := NewEncoder(Matrix{4, 4})
	for n := range 18 {
		for _, parity := range e.Add(mediaAt(n)) {
			f.Add(slices.Clone(parity), uint32(1<<2|1<<n))
		}
	}
	f.Fuzz(func(t *testing.T, datagram []byte, lost uint32) {
		d := NewDecoder()
		for n := range 32 {
			if lost>>n&1 == 0 {
				d.Media(mediaAt(n), timeOf(n))
			}
		}
		for _, direction := range []Direction{Column, Row} {
			if Is(datagram, direction) {
				d.FEC(datagram, direction, timeOf(32))
			}
		}
		if rebuilt, _ := d.Recover(); rebuilt != nil && lost>>(be.Uint16(rebuilt[2:])-firstSequence)&1 == 0 {
			t.Errorf("rebuilt %.12x, which was not lost", rebuilt)
		}
	})
}
