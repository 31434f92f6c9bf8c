package fanout

// Counters is what --report writes. Field names are a stable format.
type Counters struct {
	Children int `json:"children"` // now; a multicast group is one

	PacketsIn  uint64 `json:"packets_in"`
	Missed     uint64 `json:"missed"`    // gaps in what came from upstream
	Recovered  uint64 `json:"recovered"` // gaps that were filled
	Duplicates uint64 `json:"duplicates"`
	Malformed  uint64 `json:"malformed"`

	PacketsSent uint64 `json:"packets_sent"` // without resends
	BytesSent   uint64 `json:"bytes_sent"`
	SendErrors  uint64 `json:"send_errors"`
	Thinned     uint64 `json:"thinned"` // packets left out for slow children

	NACKs       uint64 `json:"nacks"`     // messages from children
	Requested   uint64 `json:"requested"` // packets named in them
	PERs        uint64 `json:"per_nacks"` // those of the messages that had the PER flag
	Resent      uint64 `json:"resent"`
	BytesResent uint64 `json:"bytes_resent"`
	Merged      uint64 `json:"merged"`       // requests that another's repair answers
	RateLimited uint64 `json:"rate_limited"` // requests beyond a child's allowance
	Unavailable uint64 `json:"unavailable"`  // requests that nothing could help

	RequestedUpstream uint64 `json:"requested_upstream"` // packets
	KeyframeRequests  uint64 `json:"keyframe_requests"`  // passed upstream
	Reschedules       uint64 `json:"reschedules"`
	Ignored           uint64 `json:"ignored"` // datagrams from unknown addresses, or not RTCP
}

// Counters returns the totals since the server was opened.
func (s *Server) Counters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	counters := s.counters
	counters.Children = s.children
	counters.SendErrors += s.batches[Data].Failed + s.batches[Control].Failed
	return counters
}
