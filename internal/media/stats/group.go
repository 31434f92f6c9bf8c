package stats

// Group is the player's place among those that play in step with it.
type Group struct {
	Name string `json:"name"`
	// Role is this player's: idle, joining, leader, follower or left-out.
	Role  string `json:"role"`
	Clock string `json:"clock"` // how clocks are compared: measured or ptp
	// Problem says in plain words what keeps a member out of step or out of the group.
	Problem  string   `json:"problem,omitempty"`
	Rejected uint64   `json:"rejected"` // messages that were malformed, forged or replayed
	Members  []Member `json:"members"`  // this player first
}

// Member is one player of a group. Its name is whatever that player sent.
type Member struct {
	ID      string `json:"id"` // new each time that it starts
	Name    string `json:"name"`
	Address string `json:"address,omitempty"` // empty for this player
	Self    bool   `json:"self"`
	Role    string `json:"role"`
	// SameStream says that it plays what this player does. OffsetMS is then how
	// much later it schedules the same sample, as far as the clocks are known.
	SameStream  bool    `json:"same_stream"`
	OffsetMS    float64 `json:"offset_ms"`
	ClockPPM    float64 `json:"clock_ppm"` // its clock against this board's
	RoundTripMS float64 `json:"round_trip_ms"`
	LatencyMS   float64 `json:"latency_ms"`
}
