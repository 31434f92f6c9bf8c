package kms

import (
	"fmt"
	"time"
)

// period is the time between vblanks, of which an interlaced frame has two.
func (m *modeInfo) period() time.Duration {
	period := time.Duration(m.hTotal) * time.Duration(m.vTotal) * time.Millisecond / time.Duration(max(m.kHz, 1))
	if m.flags&modeInterlaced != 0 {
		period /= 2
	}
	return period
}

// pixelAspect is 1, except in the standard-definition television modes, which are 4:3.
func (m *modeInfo) pixelAspect() float64 {
	if m.width == 720 && (m.height == 480 || m.height == 576) {
		return 4.0 / 3 * float64(m.height) / 720
	}
	return 1
}

func (m *modeInfo) String() string {
	return fmt.Sprintf("%dx%d at %.4g Hz", m.width, m.height, 1/m.period().Seconds())
}

// Describe returns a line for each connector of a card, or one that says why it cannot be opened.
func Describe(path string) (lines []string) {
	c, err := openNode(path)
	if err != nil {
		return []string{explain(err).Error()}
	}
	defer c.close()
	s, err := surveyConnectors(c)
	if err != nil {
		return nil
	}
	for _, connector := range s.connectors {
		state := "nothing connected"
		if connector.usable() {
			state = connector.modes[0].String()
		}
		lines = append(lines, connector.name+", "+state)
	}
	return lines
}
