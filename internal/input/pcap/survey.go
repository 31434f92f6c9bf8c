package pcap

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
	"github.com/playoutd/playoutd/syncengine"
)

// Bounds on what a survey remembers.
const (
	maxFlows         = 2048
	maxAnnouncements = 1024
	maxSampleBytes   = 16 << 20
)

// bareType stands for the payload type of MPEG-TS that has no RTP header.
const bareType = 255

type flowKey struct {
	ends
	payloadType uint8
}

// flow is the packets of one payload type between two ports, under one description.
type flow struct {
	flowKey
	first, last         int // records
	start, end          time.Duration
	packets, bytes      int
	inSequence          int
	ssrc                uint32
	sequence            uint16
	timestamp           uint32
	ticks               int64 // that its timestamps advanced
	samples             []media.Packet
	sampleBytes, trials int
	guess               *media.Track
}

// real tells RTP from other traffic that happens to look like it.
func (f *flow) real() bool { return f.inSequence >= 2 && f.inSequence >= f.packets/8 }

// announcement is an SDP, and the record that carried it.
type announcement struct {
	sdp.Session
	record int
}

// survey is what a first pass over a capture finds.
type survey struct {
	open          map[flowKey]*flow
	flows         []*flow
	announcements []*announcement
	texts         map[string]bool
	sampleBytes   int
}

func newSurvey() *survey { return &survey{open: map[flowKey]*flow{}, texts: map[string]bool{}} }

func (s *survey) visit(d *datagram) bool {
	var parsed packet.RTP
	switch bare := (flowKey{d.ends, bareType}); {
	case s.open[bare] != nil || demux.IsBareTS(d.data):
		if f := s.count(bare, d); f != nil {
			f.inSequence++
		}
	case packet.IsRTCP(d.data):
	case parsed.ParseHeader(d.data):
		if f := s.count(flowKey{d.ends, parsed.PayloadType}, d); f != nil {
			s.follow(f, &parsed, d)
		}
	default:
		s.announce(d)
	}
	return true
}

func (s *survey) count(key flowKey, d *datagram) *flow {
	f := s.open[key]
	if f == nil {
		if len(s.flows) == maxFlows && d.record%64 == 0 { // sweeping for each packet would be slow
			s.sweep()
		}
		if len(s.flows) == maxFlows {
			return nil
		}
		f = &flow{flowKey: key, first: d.record, start: d.at}
		s.open[key], s.flows = f, append(s.flows, f)
	}
	f.last, f.end, f.packets, f.bytes = d.record, d.at, f.packets+1, f.bytes+len(d.data)
	return f
}

// sweep forgets the flows that show no sign of being RTP.
func (s *survey) sweep() {
	s.flows = slices.DeleteFunc(s.flows, func(f *flow) bool {
		if f.inSequence == 0 {
			s.sampleBytes -= f.sampleBytes
		}
		return f.inSequence == 0
	})
	maps.DeleteFunc(s.open, func(_ flowKey, f *flow) bool { return f.inSequence == 0 })
}

func (s *survey) follow(f *flow, packet *packet.RTP, d *datagram) {
	if f.packets > 1 && f.ssrc == packet.SSRC {
		f.ticks += tickStep(f.timestamp, packet.Timestamp)
		if demux.Follows(f.sequence, packet.Sequence) {
			f.inSequence++
		}
	}
	f.ssrc, f.sequence, f.timestamp = packet.SSRC, packet.Sequence, packet.Timestamp

	const mostTrials = 16
	if f.guess == nil && f.trials < mostTrials && s.sampleBytes < maxSampleBytes {
		f.samples = append(f.samples, demux.Sample(slices.Clone(d.data), syncengine.Time(d.at)))
		f.sampleBytes, s.sampleBytes = f.sampleBytes+len(d.data), s.sampleBytes+len(d.data)
		if len(f.samples) == demux.GuessPackets {
			s.identify(f)
		}
	}
}

func (s *survey) identify(f *flow) {
	if f.payloadType == bareType {
		f.payloadType = demux.TSPayloadType
	}
	if f.guess == nil {
		f.guess = depacketize.Guess(f.payloadType, f.samples)
	}
	s.sampleBytes -= f.sampleBytes
	f.samples, f.sampleBytes, f.trials = nil, 0, f.trials+1
}

// announce takes the SDP out of a SIP, RTSP, SAP or MGCP message. Flows to the ports that it names start afresh.
func (s *survey) announce(d *datagram) {
	at := bytes.Index(d.data, []byte("v=0"))
	if at < 0 || s.texts[string(d.data[at:])] || len(s.announcements) == maxAnnouncements {
		return
	}
	text := string(d.data[at:])
	session, err := sdp.Parse(text)
	if err != nil {
		return
	}
	s.texts[text], s.announcements = true, append(s.announcements, &announcement{session, d.record})
	tracks := session.Tracks()
	maps.DeleteFunc(s.open, func(key flowKey, _ *flow) bool {
		return slices.ContainsFunc(tracks, func(t *media.Track) bool { return fit(key.ends, t) >= samePort })
	})
}

// finish returns the flows that are RTP, in order of appearance.
func (s *survey) finish() []*flow {
	flows := slices.DeleteFunc(s.flows, func(f *flow) bool { return !f.real() })
	for _, f := range flows {
		s.identify(f)
	}
	return flows
}
