package stats

import "time"

// The states in which a player presents nothing because it is told to.
const (
	Paused State = "paused"
	Off    State = "off" // outside the schedule's hours
)

// Playout is what a report says of the features that are in use.
type Playout struct {
	Playlist   *Playlist   `json:"playlist,omitempty"`
	Schedule   *Schedule   `json:"schedule,omitempty"`
	Tiles      []Tile      `json:"tiles,omitempty"`
	Interrupts []Interrupt `json:"interrupts,omitempty"`
}

// Playlist is the place in a list.
type Playlist struct {
	Items           int     `json:"items"`
	Item            int     `json:"item"` // from 1; 0 while none plays
	Now             string  `json:"now"`
	Next            string  `json:"next"`
	PositionSeconds float64 `json:"position_seconds"`
	LengthSeconds   float64 `json:"length_seconds"` // 0 if it is not known
	Paused          bool    `json:"paused"`
	Skipped         uint64  `json:"skipped"`           // turns of items that could not play
	Problem         string  `json:"problem,omitempty"` // of the latest of those
}

// Schedule is the entry in force.
type Schedule struct {
	Now   string    `json:"now"`
	Next  string    `json:"next,omitempty"`
	Until time.Time `json:"until,omitzero"`
	// DateKnown is false until the clock has been set. The default plays meanwhile.
	DateKnown bool   `json:"date_known"`
	Problem   string `json:"problem,omitempty"`
}

// Tile is one source of a grid.
type Tile struct {
	Name          string `json:"name"` // without its password
	Label         string `json:"label,omitempty"`
	Shown         bool   `json:"shown"`
	FullScreen    bool   `json:"full_screen"`
	Reason        string `json:"reason,omitempty"` // why it has no picture
	KeyframesOnly bool   `json:"keyframes_only"`   // as the board cannot decode every tile
	FramesShown   uint64 `json:"frames_shown"`
	FramesSkipped uint64 `json:"frames_skipped"`
}

// Interrupt is a source that can take over.
type Interrupt struct {
	Name   string `json:"name"`
	State  string `json:"state"` // idle, starting, outranked or on-air
	Reason string `json:"reason,omitempty"`
}
