// Package treesim runs a relay tree's repair decisions in virtual time, to count
// its control traffic with and without preceding error recovery (PER).
//
// The relays form a binary tree under one sender. Each multicasts to a group of
// receivers, who wait a random time before a NACK and cancel it on hearing a
// neighbour's. Without PER a receiver asks until it has the packet or has tried
// ten times. With PER, once its buffer is shorter than a round trip to the sender,
// it asks one last time, with the flag set.
package treesim

import (
	"errors"
	"time"
)

// Config describes one run.
type Config struct {
	Depth     int     // levels of relays, from 1 to 8; there are 2^Depth - 1
	Receivers int     // in each relay's group
	Loss      float64 // on every link, for data and control alike
	PER       bool

	Packets    int
	GOP        int           // in packets
	IntraShare float64       // of a GOP's packets
	Interval   time.Duration // between packets

	TreeDelay, GroupDelay time.Duration // one way: from relay to relay, and within a group
	// A receiver's buffered play time at a loss lies evenly between zero and Buffer.
	Buffer time.Duration
	Seed   uint64
}

// Preset is the paper's setting: 255 relays of 30 receivers, 1% loss, and GOPs
// of 100 packets of which 60 are intra. It gives no delays; these are ours.
func Preset() Config {
	return Config{
		Depth: 8, Receivers: 30, Loss: 0.01, PER: true,
		Packets: 1000, GOP: 100, IntraShare: 0.6, Interval: 10 * time.Millisecond,
		TreeDelay: 10 * time.Millisecond, GroupDelay: 2 * time.Millisecond, Buffer: 300 * time.Millisecond, Seed: 1,
	}
}

// Result counts one run's traffic. A multicast counts once.
type Result struct {
	Config            Config
	Relays, Receivers int // in all

	ReceiverNACKs int // sent by receivers
	RelayNACKs    int // sent by relays to their parents
	SenderNACKs   int // those of them that reached the sender
	Resends       int

	Losses int // packets that a receiver missed at first
	Missed int // those that it did not have in time
}

// ControlPerReceiver returns the control packets for each receiver and data packet.
func (r Result) ControlPerReceiver() float64 {
	return float64(r.ReceiverNACKs+r.RelayNACKs) / float64(r.Receivers*r.Config.Packets)
}

// MissedShare returns the share of packets that receivers did not have in time.
func (r Result) MissedShare() float64 {
	return float64(r.Missed) / float64(r.Receivers*r.Config.Packets)
}

// Run simulates a configuration. The same one always gives the same result.
func Run(c Config) (Result, error) {
	switch {
	case c.Depth < 1 || c.Depth > 8 || c.Receivers < 1 || c.Receivers > 1000:
		return Result{}, errors.New("the tree is out of range; give a depth from 1 to 8 and from 1 to 1000 receivers a relay")
	case !(c.Loss >= 0 && c.Loss < 1 && c.IntraShare >= 0 && c.IntraShare <= 1):
		return Result{}, errors.New("a share is out of range; give a loss below 100% and an intra share up to 100%")
	case c.Packets < 1 || c.GOP < 1 || c.Interval <= 0 || c.Buffer <= 0 || c.TreeDelay <= 0 || c.GroupDelay <= 0:
		return Result{}, errors.New("a count or a time is not above zero; start from the preset")
	}
	n := newNetwork(c)
	for packet := range c.Packets {
		n.carry(packet)
	}
	return n.result, nil
}

// Comparison is one setting, run both ways.
type Comparison struct{ Plain, PER Result }

// Compare runs a configuration without PER and with it.
func Compare(c Config) (both Comparison, err error) {
	c.PER = false
	if both.Plain, err = Run(c); err == nil {
		c.PER = true
		both.PER, err = Run(c)
	}
	return both, err
}
