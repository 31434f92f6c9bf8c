// Package stats defines what the player says about itself: the file that
// --report writes, and the status API's answer. Field names are a stable format.
package stats

// State is what the player is doing.
type State string

// The player's states.
const (
	Waiting  State = "waiting" // nothing that can play has arrived yet
	Playing  State = "playing"
	NoSignal State = "no-signal"
	Fallback State = "fallback" // playing a fallback
	Pattern  State = "pattern"  // playing flash-and-beep
)

// Report is one snapshot. Counters run from the player's start.
type Report struct {
	State         State     `json:"state"`
	Reason        string    `json:"reason,omitempty"` // why something is not presented
	Source        string    `json:"source"`           // without its password
	UptimeSeconds float64   `json:"uptime_seconds"`
	Audio         Audio     `json:"audio"`
	Video         Video     `json:"video"`
	Sync          Sync      `json:"sync"`
	Dropouts      []Dropout `json:"dropouts"` // the latest few, oldest first
	Group         *Group    `json:"group,omitempty"`
	Update        *Update   `json:"update,omitempty"` // only on the image

	OnAir   string   `json:"on_air"`  // the name of the source that is presented
	Sources []Source `json:"sources"` // in order of preference
	// SkippedTracks names each track of the source on air that cannot play, and why.
	SkippedTracks []string `json:"skipped_tracks,omitempty"`

	Playout
}

// Device is an output's condition.
type Device struct {
	Name    string  `json:"name"`
	State   string  `json:"state"` // off, absent, idle, waiting, paused or playing
	Problem string  `json:"problem,omitempty"`
	PPM     float64 `json:"ppm"` // its clock against the board's

	// Path says how pictures reach a screen: as dma-bufs, copied or converted.
	Path string `json:"path,omitempty"`
	// Note says why a lesser device or path is in use.
	Note string `json:"note,omitempty"`
}

// Audio covers the sound, from the network to the DAC.
type Audio struct {
	Flow
	Codec            string  `json:"codec,omitempty"`
	SampleRate       int     `json:"sample_rate"`
	Channels         int     `json:"channels"`
	SecondsPlayed    float64 `json:"seconds_played"` // of the stream's own sound
	SecondsConcealed float64 `json:"seconds_concealed"`
	SecondsSkipped   float64 `json:"seconds_skipped"`
	Opus             Opus    `json:"opus,omitzero"`
	Underruns        uint64  `json:"underruns"`
	DecodeErrors     uint64  `json:"decode_errors"`
	BufferMS         float64 `json:"buffer_ms"`
	SenderPPM        float64 `json:"sender_ppm"`
	WrongClock       bool    `json:"wrong_clock"` // the timestamps run far from their declared rate
	Volume           float64 `json:"volume"`      // per cent
	Muted            bool    `json:"muted"`
	OffsetMS         float64 `json:"offset_ms"`
	Device           Device  `json:"device"`
	Network          Network `json:"network"`
}

// Video covers the picture, from the network to the screen.
type Video struct {
	Flow
	Codec              string  `json:"codec,omitempty"`
	Decoder            string  `json:"decoder,omitempty"`
	Width              int     `json:"width"`
	Height             int     `json:"height"`
	FramesDecoded      uint64  `json:"frames_decoded"`
	FramesShown        uint64  `json:"frames_shown"`
	FramesSkipped      uint64  `json:"frames_skipped"`       // whole, but too late or with no room
	FramesDamaged      uint64  `json:"frames_damaged"`       // hit by loss, directly or through a reference, and held back
	FramesDamagedShown uint64  `json:"frames_damaged_shown"` // hit by loss, and among those shown
	FramesRepeated     uint64  `json:"frames_repeated"`      // intervals in which the last picture stayed up
	DecodeErrors       uint64  `json:"decode_errors"`
	BufferMS           float64 `json:"buffer_ms"`
	SenderPPM          float64 `json:"sender_ppm"`
	WrongClock         bool    `json:"wrong_clock"`
	LayerLevel         int     `json:"layer_level,omitempty"` // 1 to 15, from a layered sender
	Device             Device  `json:"device"`
	Network            Network `json:"network"`
}

// Network counts one RTP stream. MPEG-TS counts under video, if it has any.
type Network struct {
	Packets     uint64  `json:"packets"`
	Bytes       uint64  `json:"bytes"`
	Lost        uint64  `json:"lost"` // given up
	Repaired    uint64  `json:"repaired"`
	Requested   uint64  `json:"requested"` // packets named in NACKs
	Late        uint64  `json:"late"`
	Duplicates  uint64  `json:"duplicates"`
	Malformed   uint64  `json:"malformed"`
	Foreign     uint64  `json:"foreign"`  // of another sender or payload type
	Overflow    uint64  `json:"overflow"` // dropped for want of room
	Restarts    uint64  `json:"restarts"`
	JitterMS    float64 `json:"jitter_ms"`
	RoundTripMS float64 `json:"round_trip_ms"`

	Redundancy Redundancy `json:"redundancy,omitzero"`
}

// Sync covers the timing that both media share.
type Sync struct {
	Master          string  `json:"master"`
	Origin          string  `json:"origin"`     // the evidence that ties sound to picture
	LipSyncMS       float64 `json:"lipsync_ms"` // of the latest picture; positive if it was late
	LipSyncP95MS    float64 `json:"lipsync_p95_ms"`
	LatencyMS       float64 `json:"latency_ms"`
	TargetLatencyMS float64 `json:"target_latency_ms"`
	LatencyShort    bool    `json:"latency_short"` // the stream needs more than it may have
	// LeastLatencyMS is what it needs, and Latency where the present latency goes.
	LeastLatencyMS float64      `json:"least_latency_ms"`
	Latency        LatencyParts `json:"latency_parts"`
	Reschedules    uint64       `json:"reschedules"`
	KernelDrops    uint64       `json:"kernel_drops"`
}

// Cause is why sound or picture dropped out.
type Cause string

// The causes of dropouts.
const (
	NetworkLoss Cause = "network loss"
	LatePacket  Cause = "late packet"
	SlowDecode  Cause = "slow decode"
	BufferFull  Cause = "buffer full"
	DeviceFault Cause = "device"
)

// Dropout is one interruption, or several close together.
type Dropout struct {
	AgeSeconds float64 `json:"age_seconds"`
	Medium     string  `json:"medium"`
	Cause      Cause   `json:"cause"`
	Count      int     `json:"count"`
}
