package depacketize

import (
	"cmp"
	"encoding/binary"
	"errors"
	"strings"

	"github.com/playoutd/playoutd/internal/bitstream"
	"github.com/playoutd/playoutd/internal/media"
)

// AAC as MPEG4-GENERIC: RFC 3640 section 3.2. The SDP gives the field widths.
//
//	+--------------------+-----------+- -+-----------+-----------+---------+- -+---------+
//	| headers' length:16 | AU header |   | AU header | auxiliary | frame 1 |   | frame n |
//	+--------------------+-----------+- -+-----------+-----------+---------+- -+---------+
//	AU header: size | index or its delta | CTS flag, delta | DTS flag, delta | RAP | state

// maxAudioFrameBytes holds the largest AAC frame: 6144 bits for each channel.
const maxAudioFrameBytes = 768 * media.MaxChannels

// auLayout holds the widths of the header fields, in bits.
type auLayout struct {
	size, index, indexDelta, cts, dts, flags, auxiliary int
	constantSize                                        int // in bytes
}

func auLayoutOf(t *media.Track) auLayout {
	l := auLayout{
		size: number(t, "sizelength"), index: number(t, "indexlength"), indexDelta: number(t, "indexdeltalength"),
		cts: number(t, "ctsdeltalength"), dts: number(t, "dtsdeltalength"),
		flags:     number(t, "randomaccessindication") + number(t, "streamstateindication"),
		auxiliary: number(t, "auxiliarydatasizelength"), constantSize: number(t, "constantsize"),
	}
	if l == (auLayout{}) { // the mode fixes what careless senders leave out
		switch strings.ToLower(t.Params["mode"]) {
		case "aac-lbr":
			l = auLayout{size: 6, index: 2, indexDelta: 2}
		case "aac-hbr", "":
			l = auLayout{size: 13, index: 3, indexDelta: 3}
		}
	}
	return l
}

func (l *auLayout) check() error {
	if max(l.size, l.index, l.indexDelta, l.auxiliary) > 24 || max(l.cts, l.dts, l.flags) > 32 {
		return errors.New("the AU header fields are too wide: correct sizelength and its like in the a=fmtp line")
	}
	return nil
}

// split separates a payload's AU headers, which are so many bits long, from its frames.
func (l *auLayout) split(payload []byte) (headers bitstream.Reader, bits int, frames []byte, ok bool) {
	if l.size+l.index+l.indexDelta+l.cts+l.dts+l.flags > 0 {
		if len(payload) < 2 {
			return headers, 0, nil, false
		}
		bits = int(binary.BigEndian.Uint16(payload))
		end := 2 + (bits+7)/8
		if end > len(payload) {
			return headers, 0, nil, false
		}
		headers, payload = bitstream.NewReader(payload[2:end]), payload[end:]
	}
	r := bitstream.NewReader(payload)
	auxiliary := (l.auxiliary + r.Bits(l.auxiliary) + 7) / 8
	if auxiliary >= len(payload) {
		return headers, 0, nil, false
	}
	return headers, bits, payload[auxiliary:], true
}

// readSize reads one AU header.
func (l *auLayout) readSize(r *bitstream.Reader, first bool) int {
	size := cmp.Or(r.Bits(l.size), l.constantSize)
	if first {
		r.Bits(l.index)
	} else {
		r.Bits(l.indexDelta)
	}
	for _, width := range [...]int{l.cts, l.dts} {
		if width > 0 && r.Flag() {
			r.Bits(width)
		}
	}
	r.Bits(l.flags)
	return size
}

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
}

func openAAC(t *media.Track, _ Options) Depacketizer {
	a := &aac{auLayout: auLayoutOf(t), frames: newAACFrames(t), partial: make([]byte, 0, maxAudioFrameBytes)}
	return newAudio(t, a.unpack)
}

func (a *aac) unpack(p *media.Packet, out *audio) bool {
	if out.broken || p.Timestamp != a.timestamp {
		a.partial, a.timestamp = a.partial[:0], p.Timestamp
	}
	headers, bits, data, ok := a.split(p.Payload)
	if !ok {
		return a.unpackBareADTS(p, out)
	}
	for n := 0; ; n++ {
		size := cmp.Or(a.readSize(&headers, n == 0), len(data))
		if headers.Failed() || size == 0 || size > len(data) && n > 0 {
			return false
		}
		if size > len(data) {
			return a.addFragment(data, size, out)
		}
		a.frames.emit(data[:size], p.Timestamp, n, out)
		if data = data[size:]; len(data) == 0 || bits > 0 && headers.Position() >= bits {
			return true
		}
	}
}

// addFragment gathers a frame of the given size. One that lost a fragment never reaches it.
func (a *aac) addFragment(data []byte, size int, out *audio) bool {
	if size > cap(a.partial) || len(a.partial)+len(data) > size {
		return false
	}
	if a.partial = append(a.partial, data...); len(a.partial) == size {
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
