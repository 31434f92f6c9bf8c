package bitstream

import "slices"

var aacRates = []int{96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350}

// Audio object types (ISO/IEC 14496-3 table 1.17).
const (
	aacMain          = 1
	aacLowComplexity = 2
	aacLongTerm      = 4
	aacSBR           = 5
	aacResilient     = 17
	aacLowDelay      = 23
	aacPS            = 29
	aacEnhancedDelay = 39
)

// AACConfig is what framing needs of an AudioSpecificConfig.
type AACConfig struct {
	// Samples at CoreRate make one frame. SBR raises the output to SampleRate.
	Samples, CoreRate, SampleRate int
	// Channels is zero where a program config element gives the layout.
	Channels int
}

// ParseAACConfig reads an AudioSpecificConfig (ISO/IEC 14496-3 section 1.6.2.1).
//
//	+---------+-------+-------+-----
//	| object  | rate  | chans | GASpecificConfig
//	+---------+-------+-------+-----
func ParseAACConfig(data []byte) (AACConfig, bool) {
	r := NewReader(data)
	return readAACConfig(&r)
}

func readAACConfig(r *Reader) (c AACConfig, ok bool) {
	object := readAACObject(r)
	c.CoreRate = readAACRate(r)
	c.SampleRate, c.Channels = c.CoreRate, aacChannels(r.Bits(4))
	if object == aacSBR || object == aacPS {
		c.SampleRate, object = readAACRate(r), readAACObject(r)
	}
	short := r.Bits(1)
	switch {
	case object >= aacMain && object <= aacLongTerm || object == aacResilient:
		c.Samples = 1024 - 64*short
	case object == aacLowDelay || object == aacEnhancedDelay:
		c.Samples = 512 - 32*short
	}
	if object != aacEnhancedDelay {
		if dependsOnCore := r.Flag(); dependsOnCore {
			r.Bits(14)
		}
		r.Flag() // extension
	}
	return c, !r.failed && c.Samples > 0 && c.CoreRate > 0 && c.SampleRate > 0
}

func readAACObject(r *Reader) int {
	if object := r.Bits(5); object != 31 {
		return object
	}
	return 32 + r.Bits(6)
}

func readAACRate(r *Reader) int {
	switch index := r.Bits(4); {
	case index < len(aacRates):
		return aacRates[index]
	case index == 15:
		return r.Bits(24)
	}
	return 0
}

func aacChannels(configuration int) int {
	return [16]int{0, 1, 2, 3, 4, 5, 6, 8, 0, 0, 0, 7, 8, 24, 8}[configuration]
}

// MakeAACConfig returns the AudioSpecificConfig of plain AAC-LC, or nil if the
// rate or the number of channels has no code.
func MakeAACConfig(rate, channels int) []byte {
	index := slices.Index(aacRates, rate)
	if index < 0 || channels < 1 || channels == 7 || channels > 8 {
		return nil
	}
	return []byte{byte(aacLowComplexity<<3 | index>>1), byte(index<<7 | min(channels, 7)<<3)}
}

// MuxConfig is a LATM StreamMuxConfig with one programme of one layer.
type MuxConfig struct {
	AACConfig
	Frames int // in each AudioMuxElement
	// config reads the AudioSpecificConfig, which is configBits long.
	config     Reader
	configBits int
}

// ReadMuxConfig reads a StreamMuxConfig as far as the end of its
// AudioSpecificConfig (ISO/IEC 14496-3 table 1.42). Senders often cut it there.
func ReadMuxConfig(r *Reader) (m MuxConfig, ok bool) {
	value := func() int { return r.Bits(8 * (r.Bits(2) + 1)) }
	version1 := r.Flag()
	if version1 {
		if r.Flag() {
			return m, false
		}
		value() // buffer fullness
	}
	r.Flag() // same time framing
	m.Frames = r.Bits(6) + 1
	if programmesAndLayers := r.Bits(7); programmesAndLayers != 0 {
		return m, false
	}
	if version1 {
		m.configBits = value()
	}
	m.config = *r
	m.AACConfig, ok = readAACConfig(r)
	if !version1 {
		m.configBits = r.pos - m.config.pos
	}
	return m, ok && m.configBits >= 0 && m.configBits <= m.config.Left()
}

// AudioSpecificConfig returns a copy of the decoder's set-up, byte-aligned.
func (m MuxConfig) AudioSpecificConfig() []byte { return m.config.Append(nil, m.configBits) }
