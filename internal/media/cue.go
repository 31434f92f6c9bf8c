package media

import "time"

// Cue is a player's place in a playlist, as the members of a group tell each other.
type Cue struct {
	List     uint32 // the same for lists of the same names; zero if there is no cue
	Timeline uint32 // the same for members that are in step
	Jumps    uint32 // counts an operator's changes of place
	// The item is a turn of a round, and lies at Start on the timeline.
	Round, Turn     uint32
	Start, Position time.Duration
	Paused          bool
}

// Camera ties one RTSP session's timestamps to the wall clock of its server, which all sessions share.
type Camera struct {
	ID      uint32 // the same for the same URL; zero if there is none
	Reports [2]SenderReport
}

// SenderReport is the latest of one medium. NTP is zero if there has been none.
type SenderReport struct {
	SSRC, Timestamp, ClockRate uint32
	NTP                        uint64
}
