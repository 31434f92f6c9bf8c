// Package syncsim plays a modelled sender through the real session to a modelled
// decoder, card and screen, in virtual time. Like an outside meter,
// it judges by what the devices present and not by what the engine believes.
package syncsim

import (
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// Scenario is one run. Start from Default.
type Scenario struct {
	Seed     uint64
	Duration time.Duration
	Settle   time.Duration // figures count from here
	// SampleEvery spaces the Result's time series; zero keeps none.
	SampleEvery time.Duration
	// KeepSkews keeps every picture's lip-sync in the Result.
	KeepSkews bool

	Engine  syncengine.Config
	Repair  repair.Policy
	Damaged config.DamagePolicy
	Sender  Sender
	Network Network
	Card    Card
	Screen  Screen
	Events  []Event // in order of time
	// Stall stops the player's pump once, between its reading the time and using it.
	Stall time.Duration
	// Recording, if set, takes the place of the sender and the network. It must give the same
	// packets at each Run, without waiting. Its true times are unknown, so LipSync and Latency mean nothing.
	Recording media.Source
}

// Event changes the sender, the network or a device during the run.
type Event struct {
	At     time.Duration
	Change func(*Scenario)
}

// Sender has a crystal of its own. Its sound is stamped at 48 kHz.
type Sender struct {
	PPM          float64
	PacketLength time.Duration // of sound; zero for none
	FrameRate    float64       // zero for no picture
	BFrames      int
	GOP          int // reference pictures from one keyframe to the next; zero means 1
	Fragments    int // packets in a picture; zero means 1
	KeyFragments int // in a keyframe; zero means Fragments
	// NoKeyframes leaves it all to intra refresh, with no recovery point.
	NoKeyframes          bool
	SampleRate, Channels int           // as its sound decodes; zero means 48 kHz stereo
	VideoLag             time.Duration // by which pictures leave after their sound
	ReportEvery          time.Duration // zero for no sender reports
	NACK, PLI            bool          // it offers and answers them
	// Wrap starts sequence numbers and timestamps just before they wrap.
	Wrap bool

	// Faults.
	StampsStand  [2]bool       // by medium: its timestamps are constant
	VideoPPM     float64       // of the picture's timestamps against the sound's
	StampFactor  float64       // timestamps run this many times too fast; zero means 1
	StampScatter time.Duration // of the sound's timestamps
	StampShift   time.Duration // added to all timestamps
	ReportWander time.Duration
	Life         int  // a change restarts the sender with new SSRCs and counters
	Paused       bool // its clock stops
	MuteSound    bool
	MutePicture  bool
	Spoil        [2]Spoil // by medium
}

// Spoil is a way in which a sender's packets are of no use.
type Spoil int

// The ways to spoil packets.
const (
	WrongType   Spoil = iota + 1 // another payload type than was described
	WrongFormat                  // a payload that the depacketizer refuses
	Undecodable
)

// Network is the path to the player.
type Network struct {
	Delay   time.Duration
	Jitter  time.Duration // up to this much more, evenly spread
	Reorder bool
	Loss    float64 // a share
	Burst   float64 // mean length of a run of losses
	// PortsApart gives sender reports runs of losses of their own, which last for many seconds.
	PortsApart bool
	RoundTrip  time.Duration
	// FeedbackLoss is the share of the player's requests that is lost.
	FeedbackLoss float64
}

// Card is the sound device. It runs at 48 kHz, with 40 ms of buffer.
type Card struct {
	PPM    float64
	Step   time.Duration // it tells its position in steps of this
	Absent bool
	// Untracked leaves the engine with no logical time unit for the card: it is
	// told the positions that the board's clock implies, and not the true ones.
	Untracked bool
}

// Screen is the display and the decoder before it.
type Screen struct {
	Hz         float64 // zero for no vblanks
	PPM        float64
	Absent     bool
	DecodeTime time.Duration
	Jitter     time.Duration // a flip takes up to this much longer, evenly spread
	// PairsPackets shows each picture with the start of the nearest packet of
	// sound, as a conventional player does.
	PairsPackets bool
}

// Default returns a minute of sound and 30 pictures a second on a clean network.
func Default() Scenario {
	policy, _ := repair.ParsePolicy("auto") // a known name
	return Scenario{
		Seed: 1, Duration: time.Minute, Settle: 10 * time.Second,
		Engine: syncengine.DefaultConfig(), Repair: policy,
		Sender:  Sender{PacketLength: 5 * time.Millisecond, FrameRate: 30, ReportEvery: 2500 * time.Millisecond},
		Network: Network{Delay: time.Millisecond},
		Screen:  Screen{DecodeTime: 5 * time.Millisecond},
	}
}
