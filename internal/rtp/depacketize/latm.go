package depacketize

import (
	"cmp"
	"errors"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// AAC as MP4A-LATM: RFC 6416 section 6. A payload holds AudioMuxElements or a
// piece of one, and the marker is on the last piece.
//
//	+-------------------------+--------------+--------+-------+- -
//	| [config, with cpresent] | 255, 255 ... | length | frame |
//	+-------------------------+--------------+--------+-------+- -

// loasHeaderBytes go before an element that carries its own config, to make it
// the LOAS frame that decoders take.
const loasHeaderBytes = 3

func configureLATM(t *media.Track) error {
	config := hexConfig(t)
	if present := t.Params["cpresent"]; present == "1" || present != "0" && len(config) == 0 {
		t.Codec, t.SampleRate, t.Channels, t.ClockRate = media.AACLATM, 0, 0, cmp.Or(t.ClockRate, 90000)
		return nil
	}
	r := bitstream.NewReader(config)
	mux, ok := bitstream.ReadMuxConfig(&r)
	if !ok {
		return setAACConfig(t, nil)
	}
	if mux.Channels == 0 {
		return errors.New("LATM with a program config element is not supported: send MPEG4-GENERIC")
	}
	return setAACConfig(t, mux.AudioSpecificConfig())
}

type latm struct {
	frames    aacFrames
	data      []byte // room for the LOAS header, then what is not yet emitted
	timestamp uint32
	emitted   int // frames of this timestamp
	// suspect says that the beginning of this timestamp's data may have been lost.
	suspect bool
}

func openLATM(t *media.Track, _ Options) Depacketizer {
	l := &latm{frames: newAACFrames(t), data: make([]byte, loasHeaderBytes, maxAudioFrameBytes)}
	return newAudio(t, l.unpack)
}

func (l *latm) unpack(p *media.Packet, out *audio) bool {
	if out.broken || p.Timestamp != l.timestamp {
		l.data, l.timestamp, l.emitted, l.suspect = l.data[:loasHeaderBytes], p.Timestamp, 0, out.broken
	}
	if len(l.data)+len(p.Payload) > cap(l.data) {
		return false
	}
	l.data = append(l.data, p.Payload...)
	if out.track.Codec == media.AACLATM {
		return !p.Marker || l.emitLOAS(out)
	}
	// The lengths say where the frames end, whatever the marker does.
	if !wholeLATMFrames(l.data[loasHeaderBytes:]) {
		return !p.Marker || l.suspect
	}
	for rest := l.data[loasHeaderBytes:]; len(rest) > 0; l.emitted++ {
		var frame []byte
		frame, rest = cutLATMFrame(rest)
		l.frames.emit(frame, l.timestamp, l.emitted, out)
	}
	l.data = l.data[:loasHeaderBytes]
	return true
}

// cutLATMFrame returns no frame unless data begins with a whole one.
func cutLATMFrame(data []byte) (frame, rest []byte) {
	r := bitstream.NewReader(data)
	size := r.RunLength()
	if data = data[r.Position()/8:]; size > len(data) {
		return nil, nil
	}
	return data[:size], data[size:]
}

func wholeLATMFrames(data []byte) bool {
	for len(data) > 0 {
		var frame []byte
		if frame, data = cutLATMFrame(data); len(frame) == 0 {
			return false
		}
	}
	return true
}

func (l *latm) emitLOAS(out *audio) bool {
	frame, size := l.data, len(l.data)-loasHeaderBytes
	l.data = l.data[:loasHeaderBytes]
	if h, ok := bitstream.ParseAudioHeader(media.AACLATM, frame[loasHeaderBytes:]); ok && h.Size == size {
		out.emit(frame[loasHeaderBytes:], l.timestamp) // the sender left the LOAS header on
		return true
	}
	if size >= 1<<13 {
		return false
	}
	frame[0], frame[1], frame[2] = 0x56, 0xe0|byte(size>>8), byte(size)
	out.emit(frame, l.timestamp)
	return true
}
