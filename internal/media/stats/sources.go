package stats

// SourceState is what one of a player's sources is doing.
type SourceState string

// The states of a source.
const (
	OnAir      SourceState = "on-air"
	Warm       SourceState = "warm" // arriving and decoded, so it can take over at once
	Cold       SourceState = "cold" // closed until it is needed
	Connecting SourceState = "connecting"
	Down       SourceState = "down"
)

// Source is one of the sources that a player may present.
type Source struct {
	Name   string      `json:"name"` // without its password
	Role   string      `json:"role"` // source, alternative, fallback or pattern
	State  SourceState `json:"state"`
	Reason string      `json:"reason,omitempty"` // why it does not play
}
