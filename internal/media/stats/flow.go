package stats

import "slices"

// Stage is a step on a medium's way to its device.
type Stage string

// The stages.
const (
	Socket      Stage = "socket"       // datagrams arrive
	Packets     Stage = "packets"      // they are RTP of this stream
	AccessUnits Stage = "access-units" // they make up pictures or frames of sound
	Decoded     Stage = "decoded"
	Presented   Stage = "presented"
)

// Stages lists them in order.
var Stages = [...]Stage{Socket, Packets, AccessUnits, Decoded, Presented}

// Starting is the reason while a medium's first data is on its way through the stages.
const Starting = "the stream is starting"

// Flow says whether a medium of the source on air reaches its device.
type Flow struct {
	// Expected is false if the medium is turned off, or the source does not have it.
	Expected bool `json:"expected"`
	// StoppedAt is the first stage that its data does not get through, and Reason says why.
	StoppedAt Stage  `json:"stopped_at,omitempty"`
	Reason    string `json:"reason,omitempty"`
}

// Presenting says that some medium is expected, and each that is, is being presented.
// A player that is told to present nothing does so too.
func (r *Report) Presenting() bool {
	if r.State == Paused || r.State == Off {
		return true
	}
	if slices.ContainsFunc(r.Tiles, func(t Tile) bool { return t.Shown }) {
		return !slices.ContainsFunc(r.Tiles, func(t Tile) bool { return t.Shown && t.Reason != "" })
	}
	a, v := &r.Audio.Flow, &r.Video.Flow
	return (a.Expected || v.Expected) && a.StoppedAt == "" && v.StoppedAt == ""
}
