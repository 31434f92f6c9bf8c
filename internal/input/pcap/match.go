package pcap

import (
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/demux"
)

// How well a flow's addresses fit a described track, from worst to best.
const (
	elsewhere = iota
	anyPort   // the track names none, as in RTSP
	fromPort  // it is sent from the track's port, as the other half of a call is
	samePort
	sameAddress
)

func fit(between ends, track *media.Track) int {
	switch at := track.RTP; {
	case at.Port() == 0:
		return anyPort
	case between.interleaved:
	case at == between.to:
		return sameAddress
	case at.Port() == between.to.Port() && !at.Addr().IsMulticast():
		return samePort
	case at == between.from:
		return fromPort
	}
	return elsewhere
}

// match is a flow with the track that it carries.
type match struct {
	*flow
	track *media.Track
	by    *announcement // nil if no SDP describes it
	line  int           // of by
	fit   int
}

// describe finds the format with a flow's payload type that fits it best: by
// address, then the SDP in force as it began, then by what its packets look like.
func describe(f *flow, announcements []*announcement) match {
	best, bestScore := match{flow: f}, []int{-1}
	for _, a := range announcements {
		recency := a.record
		if a.record > f.first {
			recency = -a.record
		}
		for line, m := range a.Media {
			for _, track := range m.Formats {
				if track.PayloadType != f.payloadType {
					continue
				}
				if score := []int{fit(f.ends, track), recency, f.resembles(track)}; slices.Compare(score, bestScore) > 0 {
					best, bestScore = match{f, track, a, line, score[0]}, score
				}
			}
		}
	}
	return best
}

// resembles tells apart tracks that share a payload type.
func (f *flow) resembles(track *media.Track) (points int) {
	if f.guess != nil && f.guess.Kind == track.Kind {
		points++
	}
	if rate := float64(f.ticks) / (f.end - f.start).Seconds(); math.Abs(rate/float64(track.ClockRate)-1) < 0.25 {
		points++
	}
	return points
}

// matchFlows gives each flow its track. An SDP that the user gave is the only authority.
func matchFlows(flows []*flow, announcements []*announcement, given bool) []match {
	matches := make([]match, len(flows))
	for i, f := range flows {
		m := describe(f, announcements)
		if !given && m.fit == elsewhere && f.guess != nil {
			m = match{flow: f, track: f.guess}
		}
		track := media.Track{Kind: media.Other, PayloadType: f.payloadType}
		switch {
		case m.fit < samePort && f.protects(flows):
			track.Skipped = "it is FEC for the MPEG-TS beside it, which is not used"
		case m.track != nil:
			track = *m.track
		case given:
			track.Skipped = fmt.Sprintf("payload type %d is not in the SDP; add it there, or leave out --sdp", f.payloadType)
		default:
			track.Skipped = demux.Unidentified(f.payloadType)
		}
		if m.fit < samePort {
			track.RTCP = netip.AddrPortFrom(f.to.Addr(), f.to.Port()+1)
		}
		track.RTP, track.Sources = f.to, nil
		m.track = &track
		matches[i] = m
	}
	return matches
}

// protects recognises FEC by its place: two or four ports above MPEG-TS, as in SMPTE 2022-1.
func (f *flow) protects(flows []*flow) bool {
	return f.payloadType >= 96 && slices.ContainsFunc(flows, func(other *flow) bool {
		above := f.to.Port() - other.to.Port()
		return other.payloadType == demux.TSPayloadType && other.to.Addr() == f.to.Addr() && (above == 2 || above == 4)
	})
}
