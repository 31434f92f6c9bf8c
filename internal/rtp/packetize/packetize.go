// Package packetize cuts pictures and sound into RTP payloads. It is written by
// hand because gortsplib's encoders allocate for each packet, and the player
// runs this code when it plays a file.
package packetize

import (
	"fmt"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
)

// MaxPayload leaves room in an Ethernet frame for IPv6, SRTP and a tunnel.
const MaxPayload = 1340

const (
	videoClock   = 90000
	firstDynamic = 96
	maxHeader    = 4
)

// Payload is one packet's worth of a unit. It points into the unit's data.
type Payload struct {
	header     [maxHeader]byte
	headerSize int
	body       []byte

	Marker bool
	Ticks  int // how far its timestamp lies after the unit's
}

// Size returns the payload's length in bytes.
func (p *Payload) Size() int { return p.headerSize + len(p.body) }

// AppendTo appends the payload to a packet.
func (p *Payload) AppendTo(packet []byte) []byte {
	return append(append(packet, p.header[:p.headerSize]...), p.body...)
}

// Packetizer cuts the units of one track.
type Packetizer struct {
	track    media.Track
	cut      func(*Packetizer, *programme.Unit)
	payloads []Payload
}

// New chooses the payload format for a programme's track. The track's index
// picks its dynamic payload type, so that no two tracks share one.
func New(track *media.Track, index int) (*Packetizer, error) {
	p := &Packetizer{track: *track, payloads: make([]Payload, 0, 256)}
	p.track.PayloadType, p.track.Params = uint8(firstDynamic+index), map[string]string{}
	p.track.ClockRate = track.SampleRate
	if track.Kind == media.Video {
		p.track.ClockRate = videoClock
	}
	if err := Supports(track); err != nil {
		return nil, err
	}
	if err := formats[track.Codec](p); err != nil {
		return nil, err
	}
	return p, nil
}

// Supports returns nil if a track's codec, rate and channels can be sent, and else the reason.
func Supports(track *media.Track) error {
	rate, channels := track.SampleRate, track.Channels
	switch {
	case formats[track.Codec] == nil && track.Kind == media.Audio:
		return fmt.Errorf("%s sound cannot be sent; convert it to AAC, Opus or 16-bit PCM", track.Codec)
	case formats[track.Codec] == nil:
		return fmt.Errorf("%s pictures cannot be sent; convert them to H.264", track.Codec)
	case track.Kind == media.Audio && (rate < media.MinSampleRate || rate > media.MaxSampleRate || channels < 1 || channels > media.MaxChannels):
		return fmt.Errorf("sound at %d Hz with %d channels cannot be sent; resample it", rate, channels)
	}
	return nil
}

// formats holds each codec's set-up, which names the format and chooses cut.
var formats = map[media.Codec]func(*Packetizer) error{
	media.H264:      setUpH264,
	media.H265:      setUpH265,
	media.MPEGVideo: setUpMPEGVideo,
	media.MPEG4:     setUpMPEG4,
	media.H263:      setUpH263,
	media.VP8:       setUpVP8,
	media.AAC:       setUpAAC,
	media.Opus:      setUpOpus,
	media.MPEGAudio: setUpMPEGAudio,
	media.AC3:       setUpAC3,
	media.PCMA:      setUpPCM,
	media.PCMU:      setUpPCM,
	media.L8:        setUpPCM,
	media.L16:       setUpPCM,
	media.L24:       setUpPCM,
}

// Track returns the track as an SDP describes it, less its addresses.
func (p *Packetizer) Track() media.Track { return p.track }

// Cut returns a unit's payloads, which last until the next call. A unit that
// holds nothing to send gives none.
func (p *Packetizer) Cut(unit *programme.Unit) []Payload {
	p.payloads = p.payloads[:0]
	if len(unit.Data) > 0 && len(unit.Data) <= media.MaxFrameBytes {
		p.cut(p, unit)
	}
	if p.track.Kind == media.Video {
		p.markLast()
	}
	return p.payloads
}

func (p *Packetizer) add(body []byte, header ...byte) *Payload {
	p.payloads = append(p.payloads, Payload{body: body, headerSize: len(header)})
	payload := &p.payloads[len(p.payloads)-1]
	copy(payload.header[:], header)
	return payload
}

// addPieces spreads data evenly over as few payloads as will hold it, all with
// the same header, and returns them.
func (p *Packetizer) addPieces(data []byte, header ...byte) []Payload {
	first, room := len(p.payloads), MaxPayload-len(header)
	for pieces := (len(data) + room - 1) / room; pieces > 0; pieces-- {
		size := (len(data) + pieces - 1) / pieces
		p.add(data[:size], header...)
		data = data[size:]
	}
	return p.payloads[first:]
}

func (p *Packetizer) markLast() {
	if n := len(p.payloads); n > 0 {
		p.payloads[n-1].Marker = true
	}
}
