package bitstream

import "github.com/playoutd/playoutd/internal/media"

// cutterBytes holds the largest frame, which is of LOAS, and the next header.
const cutterBytes = 8<<10 + 64

// AudioCutter cuts a stream of self-delimiting audio frames, written in pieces
// of any size, into whole frames with a timestamp each. It takes MPEG audio,
// AC-3, E-AC-3, AAC in ADTS or LOAS, and Opus as MPEG-TS frames it.
type AudioCutter struct {
	codec     media.Codec
	clockRate int
	emit      func(frame []byte, timestamp uint32)

	data   []byte
	lost   bool      // a frame should have begun here and did not
	config AACConfig // the latest in a LOAS stream

	// The next frame begins so many samples, at this rate, after the anchor.
	anchored      bool
	anchor        uint32
	samples, rate int64
	// A stamp waits for the first frame that begins at stampAt or later.
	waiting bool
	stamp   uint32
	stampAt int

	malformed uint64
}

// NewAudioCutter returns a cutter that lends each frame to emit.
func NewAudioCutter(codec media.Codec, clockRate int, emit func(frame []byte, timestamp uint32)) *AudioCutter {
	return &AudioCutter{codec: codec, clockRate: clockRate, emit: emit, data: make([]byte, 0, cutterBytes)}
}

// Reset forgets the stream, and prepares for another.
func (c *AudioCutter) Reset(codec media.Codec) {
	c.codec, c.config = codec, AACConfig{}
	c.Break()
}

// Break drops any unfinished frame, and all that is written until the next Stamp.
func (c *AudioCutter) Break() {
	c.data, c.lost, c.anchored, c.waiting = c.data[:0], false, false, false
}

// Stamp gives the timestamp of the next frame that begins.
func (c *AudioCutter) Stamp(timestamp uint32) {
	c.waiting, c.stamp, c.stampAt = true, timestamp, len(c.data)
}

// Write adds coded data, and emits the frames that it completes.
func (c *AudioCutter) Write(data []byte) {
	for len(data) > 0 && (c.anchored || c.waiting) {
		n := min(len(data), cap(c.data)-len(c.data))
		c.data, data = append(c.data, data[:n]...), data[n:]
		used := c.cut()
		c.data = c.data[:copy(c.data, c.data[used:])]
		c.stampAt = max(c.stampAt-used, 0)
	}
}

// Malformed counts the times that the frames' rhythm broke.
func (c *AudioCutter) Malformed() uint64 { return c.malformed }

// cut emits whole frames, and returns how many bytes it is done with.
func (c *AudioCutter) cut() (used int) {
	for {
		if c.waiting && used >= c.stampAt {
			c.waiting, c.anchored, c.anchor, c.samples = false, true, c.stamp, 0
		}
		rest := c.data[used:]
		h, found, known := c.frameAt(rest)
		if !known {
			return used
		}
		if !found {
			if !c.lost {
				c.malformed++
			}
			c.lost = true
			used++
			continue
		}
		c.lost = false
		c.handOn(h, rest[:h.Size])
		used += h.Size
	}
}

// frameAt reports whether data begins with a whole frame, if that can be known
// yet. Sync words also occur inside frames, so a search needs two in a row.
func (c *AudioCutter) frameAt(data []byte) (h AudioHeader, found, known bool) {
	h, found, known = c.header(data)
	switch {
	case !found:
		return h, false, known
	case h.Size > len(data):
		return h, false, h.Size > cutterBytes-maxOpusHeaderBytes
	case c.lost:
		next, found, known := c.header(data[h.Size:])
		return h, found && next.SampleRate == h.SampleRate, known || len(data) == cutterBytes
	}
	return h, true, true
}

func (c *AudioCutter) header(data []byte) (h AudioHeader, found, known bool) {
	if c.codec == media.Opus {
		return parseOpusControl(data)
	}
	h, found = ParseAudioHeader(c.codec, data)
	return h, found, len(data) >= audioHeaderBytes
}

func (c *AudioCutter) handOn(h AudioHeader, frame []byte) {
	switch c.codec {
	case media.Opus:
		frame = frame[h.Framing:]
		h.Samples = OpusSamples(frame)
	case media.AACLATM:
		if r := NewReader(frame[3:]); !r.Flag() {
			if m, ok := ReadMuxConfig(&r); ok {
				c.config = m.AACConfig
				c.config.Samples *= m.Frames
			}
		}
		h.Samples, h.SampleRate = c.config.Samples, c.config.CoreRate
	}
	if h.Samples == 0 {
		return // extra channels, or a frame that cannot be decoded yet
	}
	if rate := int64(h.SampleRate); rate != c.rate {
		c.anchor, c.samples, c.rate = c.now(), 0, rate
	}
	c.emit(frame, c.now())
	c.samples += int64(h.Samples)
}

func (c *AudioCutter) now() uint32 {
	if c.samples == 0 {
		return c.anchor
	}
	return c.anchor + uint32((c.samples*int64(c.clockRate)+c.rate/2)/c.rate)
}

const maxOpusHeaderBytes = 48

// parseOpusControl reads the header that goes before an Opus packet in MPEG-TS.
//
//	| 0x3FF:11 | start trim | end trim | extension | :2 | size | trims:16 | extension
func parseOpusControl(data []byte) (h AudioHeader, found, known bool) {
	r := NewReader(data[:min(len(data), maxOpusHeaderBytes)])
	if r.Bits(11) != 0x3ff {
		return h, false, !r.failed
	}
	trims, extended := r.Bits(1)+r.Bits(1), r.Flag()
	r.Bits(2)
	size := r.RunLength()
	r.Bits(16 * trims)
	if extended {
		r.Bits(8 * r.Bits(8))
	}
	h = AudioHeader{Size: r.pos/8 + size, Framing: r.pos / 8, SampleRate: 48000}
	return h, !r.failed, !r.failed || len(data) >= maxOpusHeaderBytes
}
