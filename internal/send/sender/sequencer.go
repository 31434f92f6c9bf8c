package sender

import (
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/packetize"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	// A unit's packets leave at most packetGap apart, and all within spread of its DTS.
	packetGap, spread = time.Millisecond, 20 * time.Millisecond

	sendOffsetID = 1
	// ntpEpoch is the seconds from 1900 to 1970.
	ntpEpoch = 2208988800
)

// sequencer turns a programme into RTP and RTCP. It knows when each packet
// should leave, as a position on the programme's timeline, but reads no clock.
type sequencer struct {
	programme programme.Programme
	tracks    []*media.Track // as the programme lists them
	flows     []*flow        // by track; nil for one that is skipped
	cname     string

	unit     programme.Unit
	payloads []packetize.Payload // what is left of the unit
	planned  time.Duration       // for the first of them
	gap      time.Duration
	level    uint8
	buffer   [media.MaxPacketBytes]byte
}

// flow is one track's RTP stream.
type flow struct {
	packetizer      *packetize.Packetizer
	track           *media.Track
	ssrc, origin    uint32 // origin is the timestamp of position zero
	sequence        uint16
	frames          uint32
	packets, octets uint32
}

func newSequencer(p programme.Programme) (*sequencer, error) {
	s := &sequencer{programme: p, cname: rand.Text()[:16], planned: -time.Hour}
	for i, given := range p.Tracks()[:min(len(p.Tracks()), media.MaxTracks)] {
		track := *given
		var f *flow
		if track.Skipped == "" {
			if packetizer, err := packetize.New(given, i); err != nil {
				track.Skipped = err.Error()
			} else {
				track = packetizer.Track()
				track.Extensions = map[string]uint8{packet.SendOffsetURI: sendOffsetID}
				// RIST takes an odd SSRC for a resend.
				f = &flow{packetizer: packetizer, track: &track, ssrc: mathrand.Uint32() &^ 1, origin: mathrand.Uint32(), sequence: uint16(mathrand.N(1 << 15))}
			}
		}
		s.tracks, s.flows = append(s.tracks, &track), append(s.flows, f)
	}
	if len(s.tracks) == 0 {
		return nil, errors.New("there is neither sound nor picture to send")
	}
	return s, sdp.Playable(s.tracks)
}

// timestamp returns the RTP timestamp of a position, exactly also after years.
func (f *flow) timestamp(position time.Duration) uint32 {
	rate := time.Duration(f.track.ClockRate)
	return f.origin + uint32(position/time.Second*rate+(position%time.Second*rate).Round(time.Second)/time.Second)
}

// load reads the next unit that has something to send, and plans its packets.
func (s *sequencer) load(now syncengine.Time, position time.Duration) error {
	for len(s.payloads) == 0 {
		s.unit = programme.Unit{}
		if err := s.programme.Next(now, position, &s.unit); err != nil {
			return err
		}
		if s.unit.Track < len(s.flows) && s.flows[s.unit.Track] != nil {
			s.payloads = s.flows[s.unit.Track].packetizer.Cut(&s.unit)
		}
	}
	s.planned = max(s.planned, s.unit.DTS)
	s.gap = min(packetGap, max(s.unit.DTS+spread-s.planned, 0)/time.Duration(len(s.payloads)))
	return nil
}

// indexEntry returns the frame index of the unit just loaded, or nil for sound.
// Like all that a sequencer returns, it lasts until the next call.
func (s *sequencer) indexEntry() []byte {
	f := s.flows[s.unit.Track]
	if f.track.Kind != media.Video {
		return nil
	}
	frame := packet.Frame{
		Number: f.frames, Timestamp: f.timestamp(s.unit.PTS), FirstSequence: f.sequence,
		Packets: uint16(len(s.payloads)), Type: repair.Reference, Bytes: uint32(len(s.unit.Data)),
	}
	if s.unit.Key {
		frame.Type = repair.Key
	} else if s.unit.Disposable {
		frame.Type = repair.Disposable
	}
	f.frames++
	return packet.AppendFrameIndex(s.buffer[:0], f.ssrc, []packet.Frame{frame})
}

// packet returns the next packet, stamped as leaving at a position.
func (s *sequencer) packet(leaves time.Duration) (datagram []byte, sequence uint16) {
	f, payload := s.flows[s.unit.Track], &s.payloads[0]
	header := packet.RTP{
		PayloadType: f.track.PayloadType, Marker: payload.Marker, Sequence: f.sequence,
		Timestamp: f.timestamp(s.unit.PTS) + uint32(payload.Ticks), SSRC: f.ssrc,
	}
	var extension [4]byte
	header.Extensions = packet.AppendSendOffset(extension[:0], sendOffsetID, int32(f.timestamp(leaves)-header.Timestamp))
	f.sequence, f.packets, f.octets = f.sequence+1, f.packets+1, f.octets+uint32(payload.Size())
	s.payloads, s.planned = s.payloads[1:], s.planned+s.gap
	return payload.AppendTo(header.Append(s.buffer[:0])), header.Sequence
}

// report returns a track's sender report for a position, which falls at a date.
func (s *sequencer) report(f *flow, position time.Duration, date time.Time, last bool) []byte {
	ntp := uint64(date.Unix()+ntpEpoch)<<32 | uint64(date.Nanosecond())<<32/uint64(time.Second)
	report := packet.SenderReport{SSRC: f.ssrc, NTP: ntp, Timestamp: f.timestamp(position), Packets: f.packets, Octets: f.octets}
	datagram := packet.AppendCNAME(report.Append(s.buffer[:0]), f.ssrc, s.cname)
	if last {
		return packet.AppendBye(datagram, f.ssrc)
	}
	if s.level != 0 {
		datagram = packet.SenderState{Source: f.ssrc, Level: s.level}.Append(datagram)
	}
	return datagram
}

// description ties the tracks together by their timestamps at a position.
func (s *sequencer) description(position time.Duration) media.Description {
	d := media.Description{Tracks: s.tracks, Starts: map[int]uint32{}}
	for i, f := range s.flows {
		if f != nil {
			d.Starts[i] = f.timestamp(position)
		}
	}
	return d
}
