package jitterbuffer

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/packet"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// One packet may jump this far ahead on its own word.
	shortLeap = 32
	// A jump this long may be loss at any packet rate, as when a keyframe overflows a queue.
	longLeap = 512
	// Timestamps may stray this far from arrival times within one sequence: senders run ahead.
	timestampSlack = 5 * time.Second
)

// sender is the one that is followed.
type sender struct {
	known     bool
	confirmed bool // by a second packet
	delivered bool
	left      bool // it said BYE
	ssrc      uint32
	first     int64
	newest    header // of the highest packet
	// otherTypeTo ends a run of packets after the highest that had another payload type.
	otherTypeTo int64

	rtxKnown bool
	rtxSSRC  uint32
	labels   bool // its resends can be told from originals

	ours  bool // it understands our extensions
	state packet.SenderState

	// leaper is a packet far ahead, which waits for a second to bear it out.
	leaper     parcel
	leaping    bool
	leaptAfter int64 // the highest when it came
}

// RTP takes any datagram that is not RTCP.
func (s *Stream) RTP(datagram []byte, at syncengine.Time) {
	s.now = max(s.now, at)
	var p packet.RTP
	datagram, ok := s.openRTP(datagram)
	if !ok || !p.Parse(datagram) {
		s.stats.Malformed++
		s.mismatch.note(notRTP, at)
		return
	}
	if s.track.Codec == media.MJPEG && p.PayloadType == s.track.PayloadType {
		p.KeepJPEGExtension(datagram)
	}
	isRTX := p.PayloadType != s.track.PayloadType && p.PayloadType == s.track.RTXPayloadType && p.PayloadType != 0
	if isRTX && !p.UnwrapRTX() {
		return // padding, which probes the bandwidth
	}
	if isRTX || p.PayloadType == s.track.PayloadType {
		s.mismatch.accepted(at)
	} else {
		s.mismatch.note(int(p.PayloadType), at)
	}
	h := header{arrived: at, ssrc: p.SSRC, timestamp: p.Timestamp, sequence: p.Sequence, marker: p.Marker}
	h.sendOffset, h.hasSendOffset = p.SendOffset(s.offsetID)
	switch followed := s.sender.known && p.SSRC == s.sender.ssrc; {
	case isRTX:
		s.admitResend(h, p.Payload)
	case p.PayloadType != s.track.PayloadType:
		s.stats.Foreign++
		if followed {
			s.admitOtherType(h)
		}
	case followed:
		s.passOtherType(h)
		s.admit(h, p.Payload)
	case s.sender.known && p.SSRC == s.sender.ssrc|1 && s.feedback.rist:
		s.admitResend(h, p.Payload)
	default:
		s.meetStranger(h, p.Payload)
	}
	s.work(at)
}

// admit takes a packet that has the followed SSRC.
func (s *Stream) admit(h header, payload []byte) {
	w := &s.window
	sequence := w.extend(h.sequence)
	leap, silence := sequence-w.highest, h.arrived.Sub(s.sender.newest.arrived)
	explained := int64(2 * s.path.packetRate * silence.Seconds())
	switch {
	case sequence < w.head:
		s.admitOld(h, payload, sequence)
	case sequence < w.end || leap <= s.path.trustedLeap():
		s.place(h, payload, sequence)
		s.settleLeaper()
	case leap > longLeap+explained || !s.onTimeline(h, timestampSlack):
		s.meetStranger(h, payload)
	case leap <= explained:
		s.place(h, payload, sequence)
	case s.sender.leaping && s.sender.leaptAfter == w.highest && s.sender.leaper.sequence != h.sequence:
		s.placeLeaper()
		s.place(h, payload, sequence)
	default:
		s.dropLeaper()
		if s.store.fits(payload) {
			s.sender.leaper, s.sender.leaping, s.sender.leaptAfter = parcel{h, s.store.put(payload)}, true, w.highest
		}
	}
}

// admitOld takes a packet from before the head: a duplicate, a latecomer, or the
// start of a new sequence.
func (s *Stream) admitOld(h header, payload []byte, sequence int64) {
	known := s.window.print(sequence)
	switch {
	case s.window.head-sequence > windowSize:
	case *known == fingerprint(h.timestamp):
		s.noteDuplicate(h, sequence)
		return
	case *known == 0 && s.nearNewest(h):
		*known = fingerprint(h.timestamp)
		s.noteLate(h, sequence)
		return
	}
	if h.resent {
		s.stats.Foreign++
	} else {
		s.meetStranger(h, payload)
	}
}

// admitResend takes an RTX or RIST resend. Only an answer to a request can
// introduce its SSRC, and it never moves the window.
func (s *Stream) admitResend(h header, payload []byte) {
	w, from := &s.window, &s.sender
	sequence := w.extend(h.sequence)
	if !from.known || sequence >= w.end {
		s.stats.Foreign++
		return
	}
	if !from.rtxKnown || from.rtxSSRC != h.ssrc {
		asked := s.requests.outcome(sequence) != nil || sequence >= w.head && w.at(sequence).state == missing
		if !asked || !s.nearNewest(h) {
			s.stats.Foreign++
			return
		}
		from.rtxKnown, from.rtxSSRC, from.labels = true, h.ssrc, true
	}
	h.ssrc, h.resent = from.ssrc, true
	s.admit(h, payload)
}

// admitOtherType takes note of a packet such as comfort noise or a telephone
// event, which shares the sequence and must not read as a loss. It claims its
// number only once the track's own packets have passed it.
func (s *Stream) admitOtherType(h header) {
	w, from := &s.window, &s.sender
	switch sequence := w.extend(h.sequence); {
	case sequence == max(w.highest, from.otherTypeTo)+1 && sequence-w.highest < longLeap:
		from.otherTypeTo = sequence
	case sequence >= w.head && sequence < w.highest:
		s.place(h, nil, sequence)
	}
}

// passOtherType steps over such packets, if h comes after them.
func (s *Stream) passOtherType(h header) {
	w, to := &s.window, s.sender.otherTypeTo
	if to <= w.highest {
		return
	}
	if after := w.extend(h.sequence) - to; after < 1 || after > shortLeap {
		return
	}
	for blank := s.sender.newest; w.highest < to; {
		blank.sequence++
		s.place(blank, nil, w.highest+1)
	}
}

// settleLeaper places the packet that waits ahead once the sequence comes near it.
func (s *Stream) settleLeaper() {
	switch from := &s.sender; {
	case !from.leaping:
	case s.now.Sub(from.leaper.arrived) > longestReordering:
		s.dropLeaper()
	case s.window.extend(from.leaper.sequence) <= s.window.highest+1:
		s.placeLeaper()
	}
}

func (s *Stream) placeLeaper() {
	leaper := s.sender.leaper
	s.sender.leaping = false
	s.place(leaper.header, s.store.take(leaper.payload, s.replay[:]), s.window.extend(leaper.sequence))
}

func (s *Stream) dropLeaper() {
	if s.sender.leaping {
		s.sender.leaping = false
		s.store.take(s.sender.leaper.payload, nil)
		s.stats.Foreign++
	}
}

// sinceNewest returns how far a packet's timestamp lies after the highest packet's.
func (s *Stream) sinceNewest(h header) time.Duration {
	return time.Duration(int32(h.timestamp-s.sender.newest.timestamp)) * time.Second / time.Duration(max(s.track.ClockRate, 1))
}

func (s *Stream) nearNewest(h header) bool { return s.sinceNewest(h).Abs() <= 2*timestampSlack }

// onTimeline reports whether a timestamp has kept pace with the arrivals.
func (s *Stream) onTimeline(h header, slack time.Duration) bool {
	return (s.sinceNewest(h) - h.arrived.Sub(s.sender.newest.arrived)).Abs() <= slack
}
