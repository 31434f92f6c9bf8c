package depacketize

// markerTrust learns whether a sender's marker bit ends a picture. Acting on it
// saves a frame interval of latency, but some senders never set it and some set
// it on every NAL unit. It is trusted once a picture has shown it to be right.
type markerTrust struct {
	trusted bool
	marked  bool // the last packet had a marker, after picture data
	// probation is the number of pictures that must end well before trust returns.
	probation int
}

// longProbation outlasts a group of pictures, as often only its key frame has several slices.
const longProbation = 1000

// ends notes a packet's marker, and reports whether to end the picture.
func (m *markerTrust) ends(marker, gathering bool) bool {
	if gathering || !marker {
		m.marked = marker
	}
	return marker && gathering && m.trusted
}

// pictureEnded says that the next picture begins, with no loss since the last
// packet. Gathering says that the last picture is still held.
func (m *markerTrust) pictureEnded(gathering bool) {
	switch {
	case m.marked && m.probation > 0:
		m.probation--
	case m.marked:
		m.trusted = true
	case gathering:
		m.trusted = false
	}
	m.marked = false
}

// pictureWentOn says that a packet continues the picture of the one before.
func (m *markerTrust) pictureWentOn() {
	if m.marked {
		m.trusted, m.probation = false, longProbation
	}
}

// endIsMissing reports whether a marker is due for the picture being gathered.
func (m *markerTrust) endIsMissing(gathering bool) bool { return gathering && m.trusted && !m.marked }

// endWasSeen reports whether the last packet had a marker that has not proved false.
func (m *markerTrust) endWasSeen() bool { return m.marked && m.probation == 0 }
