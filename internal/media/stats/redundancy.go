package stats

// Redundancy covers the repair of one RTP stream that needs no round trip.
type Redundancy struct {
	// DelayMS is how long after a lost packet its replacement can come.
	DelayMS float64 `json:"delay_ms"`
	FEC     FEC     `json:"fec,omitzero"`
	Paths   [2]Path `json:"paths,omitzero"` // of a stream that is sent twice (SMPTE 2022-7)
	// SkewMS is how much later the second path is than the first.
	SkewMS float64 `json:"skew_ms,omitzero"`
}

// FEC counts SMPTE 2022-1 forward error correction.
type FEC struct {
	Packets   uint64 `json:"packets"`
	Recovered uint64 `json:"recovered"`
	Columns   int    `json:"columns"`
	Rows      int    `json:"rows"` // zero with row FEC alone
}

// Path counts one of a stream's two paths.
type Path struct {
	Up      bool   `json:"up"` // it carries the stream
	Packets uint64 `json:"packets"`
	Lost    uint64 `json:"lost"`
}

// Add adds a later stream's counters, and takes its measurements if it has any.
func (r *Redundancy) Add(later *Redundancy) {
	if *later == (Redundancy{}) {
		return
	}
	earlier := *r
	*r = *later
	r.FEC.Packets += earlier.FEC.Packets
	r.FEC.Recovered += earlier.FEC.Recovered
	for i, path := range earlier.Paths {
		r.Paths[i].Packets += path.Packets
		r.Paths[i].Lost += path.Lost
	}
}

// Opus covers the lost sound that the Opus decoder has filled in. All of it counts as played,
// and what was concealed counts in Audio.SecondsConcealed too.
type Opus struct {
	SecondsRecovered float64 `json:"seconds_recovered"` // from in-band FEC
	SecondsConcealed float64 `json:"seconds_concealed"` // by the decoder, for want of FEC
}
