package fanout

import (
	"bytes"
	"math"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
)

// role says what a packet means to a decoder, as far as thinning must know.
type role uint8

const (
	unclassified role = iota // sound, a repair, or anything else that always passes
	parameters               // parameter sets
	preamble                 // what comes before a picture's data, such as SEI
	keyPicture
	referencePicture
	disposablePicture
)

// pictures finds the GOPs of a track.
type pictures struct {
	leads bool // the stream's GOPs are this track's

	timestamp uint32
	start     position // of the picture, or in MPEG-TS of the latest programme table
	hint      depacketize.Hint
	topLayer  uint8
}

// classify fills in the entry of the newest packet, which will lie at here.
func (f *pictures) classify(codec media.Codec, p *packet.RTP, here position, e *entry) {
	if codec == media.MPEGTS {
		f.classifyTS(p.Payload, here, e)
		return
	}
	if f.start == 0 || p.Timestamp != f.timestamp {
		f.timestamp, f.start, f.hint = p.Timestamp, here, depacketize.Hint{}
	}
	hint, hadData := depacketize.Inspect(codec, p.Payload), f.hint.HasData()
	f.hint.Merge(hint)
	f.topLayer = max(f.topLayer, f.hint.TemporalID)
	switch {
	case codec != media.H264 && codec != media.H265:
	case !f.hint.HasData() && hint.Key:
		e.role = parameters
	case !f.hint.HasData():
		e.role = preamble
	case f.hint.Key:
		e.role = keyPicture
	case f.hint.Disposable && f.hint.TemporalID == f.topLayer:
		e.role = disposablePicture
	default:
		e.role = referencePicture
	}
	if !hadData && f.hint.HasData() && f.hint.Key {
		f.openGOP(here, e)
	}
}

// classifyTS opens a GOP at a video packet that is marked for random access.
func (f *pictures) classifyTS(payload []byte, here position, e *entry) {
	const size, unitStart, hasAdaptation, randomAccess, videoStreams = 188, 0x40, 0x20, 0x40, 0xe0
	for ; len(payload) >= size; payload = payload[size:] {
		ts := payload[:size]
		if ts[1]&0x1f == 0 && ts[2] == 0 {
			f.start = here
		}
		if ts[1]&unitStart == 0 || ts[3]&hasAdaptation == 0 || ts[4] == 0 || ts[5]&randomAccess == 0 {
			continue
		}
		pes := ts[min(5+int(ts[4]), size):]
		if f.start != 0 && len(pes) > 3 && bytes.HasPrefix(pes, []byte{0, 0, 1}) && pes[3]&0xf0 == videoStreams {
			f.openGOP(here, e)
		}
	}
}

func (f *pictures) openGOP(here position, e *entry) {
	e.opensGOP, e.gopBack = f.leads, uint16(min(here-f.start, math.MaxUint16))
}
