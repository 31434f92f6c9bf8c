package depacketize

import (
	"cmp"
	"errors"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// AAC as MPEG4-GENERIC: RFC 3640 section 3.2. The SDP gives the field widths.
//
//	+--------------------+-----------+- -+-----------+-----------+---------+- -+---------+
//	| headers' length:16 | AU header |   | AU header | auxiliary | frame 1 |   | frame n |
//	+--------------------+-----------+- -+-----------+-----------+---------+- -+---------+
//	AU header: size | index or its delta | CTS flag, delta | DTS flag, delta | RAP | state

// maxAudioFrameBytes holds the largest AAC frame: 6144 bits for each channel.
const maxAudioFrameBytes = 768 * media.MaxChannels

func configureAAC(t *media.Track) error {
	if mode := strings.ToLower(t.Params["mode"]); mode != "" && mode != "generic" && !strings.HasPrefix(mode, "aac") {
		return errors.New("MPEG4-GENERIC audio other than AAC is not supported: set the sender to AAC-hbr")
	}
	if number(t, "maxdisplacement") > 0 {
		return errInterleaved
	}
	layout := auLayoutOf(t)
	return cmp.Or(layout.check(), setAACConfig(t, hexConfig(t)))
}

// setAACConfig takes a missing or broken config to mean AAC-LC as in the rtpmap.
func setAACConfig(t *media.Track, config []byte) error {
	c, ok := bitstream.ParseAACConfig(config)
	if !ok {
		config = bitstream.MakeAACConfig(t.ClockRate, t.Channels)
		if c, ok = bitstream.ParseAACConfig(config); !ok {
			return errors.New("the AAC track has no usable config: copy the a=fmtp line from the sender's SDP")
		}
	}
	t.Config, t.SampleRate, t.Channels = config, c.SampleRate, cmp.Or(c.Channels, t.Channels)
	t.ClockRate = cmp.Or(t.ClockRate, c.SampleRate)
	return nil
}

// aacFrames emits AAC frames, which some senders leave in ADTS.
type aacFrames struct {
	config bitstream.AACConfig
	// raw is the declared track. Adts is the same without its Config, for frames
	// whose own headers contradict it.
	raw, adts *media.Track
}

func newAACFrames(t *media.Track) aacFrames {
	adts := *t
	adts.Config, adts.SampleRate, adts.Channels = nil, 0, 0
	config, ok := bitstream.ParseAACConfig(t.Config)
	if !ok {
		config = bitstream.AACConfig{Samples: 1024, CoreRate: t.ClockRate}
	}
	return aacFrames{config, t, &adts}
}

// emit hands on the frame that is nth in its packet.
func (f *aacFrames) emit(frame []byte, timestamp uint32, n int, out *audio) {
	out.track = f.raw
	if h, ok := bitstream.ParseAudioHeader(media.AAC, frame); ok && h.Size == len(frame) {
		if h.SampleRate == f.config.CoreRate && h.Channels == f.config.Channels {
			frame = frame[h.Framing:]
		} else {
			out.track = f.adts
		}
	}
	out.emit(frame, timestamp+out.ticks(n*f.config.Samples, f.config.CoreRate))
}

type aac struct {
	auLayout
	frames aacFrames
	// partial is the beginning of a fragmented frame of this timestamp.
	partial   []byte
	timestamp uint32
	// Some senders give each fragment its own size, not the frame's, so only the
	// marker tells the end. Unsized says that partial may be such a frame, and
	// unmarked that the sender has shown that it sets no markers.
	unsized, unmarked bool
	spoilt            bool // the frame of this timestamp has lost a fragment
}

func openAAC(t *media.Track, _ Options) Depacketizer {
	a := &aac{auLayout: auLayoutOf(t), frames: newAACFrames(t), partial: make([]byte, 0, maxAudioFrameBytes)}
	return newAudio(t, a.unpack)
}

func (a *aac) unpack(p *media.Packet, out *audio) bool {
	a.settle(p, out)
	headers, bits, data, ok := a.split(p.Payload)
	if !ok {
		return a.unpackBareADTS(p, out)
	}
	for n := 0; !a.spoilt; n++ {
		size := cmp.Or(a.readSize(&headers, n == 0), len(data))
		switch {
		case headers.Failed() || size > len(data) && n > 0:
			return false
		case size > len(data) || n == 0 && size == len(data) && (len(a.partial) > 0 || !p.Marker && !a.unmarked):
			return a.addFragment(data, size, p.Marker, out)
		}
		a.frames.emit(data[:size], p.Timestamp, n, out)
		if data = data[size:]; len(data) == 0 || bits > 0 && headers.Position() >= bits {
			break
		}
	}
	return true
}

// settle deals with the fragments that p does not continue.
func (a *aac) settle(p *media.Packet, out *audio) {
	held := len(a.partial) > 0
	switch {
	case p.Timestamp != a.timestamp:
		if held && a.unsized && !out.broken {
			a.frames.emit(a.partial, a.timestamp, 0, out)
			a.unmarked = true
		}
		a.partial, a.timestamp, a.spoilt = a.partial[:0], p.Timestamp, false
	case held && out.broken:
		a.partial, a.spoilt = a.partial[:0], true
	}
	a.unmarked = a.unmarked && !p.Marker
}

// addFragment gathers a frame. One that lost a fragment never reaches its size.
func (a *aac) addFragment(data []byte, size int, marker bool, out *audio) bool {
	if len(a.partial)+len(data) > cap(a.partial) {
		return false
	}
	a.partial, a.unsized = append(a.partial, data...), size == len(data)
	if a.unsized && marker || !a.unsized && len(a.partial) == size {
		a.frames.emit(a.partial, a.timestamp, 0, out)
		a.partial = a.partial[:0]
	}
	return true
}

// unpackBareADTS takes a payload of ADTS frames with no AU headers at all.
func (a *aac) unpackBareADTS(p *media.Packet, out *audio) bool {
	for n, data := 0, p.Payload; len(data) > 0; n++ {
		h, ok := bitstream.ParseAudioHeader(media.AAC, data)
		if !ok || h.Size > len(data) {
			return false
		}
		a.frames.emit(data[:h.Size], p.Timestamp, n, out)
		data = data[h.Size:]
	}
	return true
}
