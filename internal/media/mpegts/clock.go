package mpegts

// What is taken for a working PCR, in ticks and in PES packets.
const (
	maxLead    = 3 * ClockRate // decoding times may be this far ahead of it,
	maxLag     = ClockRate / 2 // or this far behind,
	maxSilence = ClockRate     // and may run on this long without one
	// hysteresis is how many PES packets in a row change a verdict. A splice makes a
	// few disagree.
	hysteresis = 8
	// videoTimeout is how many audio packets may pass before video is taken to be absent.
	videoTimeout = 50
)

type clockSource byte

const (
	undecided clockSource = iota
	fromPCR
	fromDTS
)

// clock chooses the sender's clock: the PCR if it agrees with the decoding
// times, or else those times themselves.
type clock struct {
	source        clockSource
	disagreements int

	hasPCR bool
	pcr    uint32
	// since is the first decoding time after the last PCR, if timing is set.
	timing bool
	since  uint32

	videoCredit int
}

// reference notes a PCR, and reports whether it is the clock.
func (c *clock) reference(pcr uint32) bool {
	c.hasPCR, c.pcr, c.timing = true, pcr, false
	return c.source == fromPCR
}

// decodeTime notes the DTS of a PES packet that begins, and returns a reading
// of the clock if that gives one. Sound counts only where there is no picture.
func (c *clock) decodeTime(dts uint32, video bool) (now uint32, ok bool) {
	if video {
		c.videoCredit = videoTimeout
	} else if c.videoCredit > 0 {
		c.videoCredit--
		return 0, false
	}
	if !c.timing {
		c.timing, c.since = true, dts
	}
	lead, silence := int32(dts-c.pcr), int32(dts-c.since)
	verdict := fromDTS
	if c.hasPCR && lead <= maxLead && lead >= -maxLag && silence <= maxSilence {
		verdict = fromPCR
	}
	switch c.disagreements++; {
	case verdict == c.source:
		c.disagreements = 0
	case c.source == undecided && c.hasPCR || c.disagreements >= hysteresis:
		if c.source, c.disagreements = verdict, 0; verdict == fromPCR {
			return c.pcr, true
		}
	}
	return dts, c.source == fromDTS
}
