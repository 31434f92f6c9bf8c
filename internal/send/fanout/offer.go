package fanout

import (
	"net/netip"
	"slices"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// keptAttributes are the SDP attributes that stay true after a relay.
var keptAttributes = []string{"ts-refclk", "mediaclk", "lang", "framerate", "ptime"}

// offerOf returns a track as children get it, less its addresses. Resends are
// unchanged packets, because ffmpeg cannot read an SDP that offers RTX.
func offerOf(t *media.Track) media.Track {
	offer := *t
	offer.RTP, offer.RTCP, offer.Sources = netip.AddrPort{}, netip.AddrPort{}, nil
	offer.NACK, offer.RTXPayloadType, offer.Attributes = true, 0, map[string]string{}
	offer.FIR, offer.Crypto = false, nil
	for _, name := range keptAttributes {
		if value, has := t.Attributes[name]; has {
			offer.Attributes[name] = value
		}
	}
	return offer
}

// SameFormat reports whether two tracks differ at most in the way that they arrive.
func SameFormat(a, b *media.Track) bool {
	first, second := offerOf(a), offerOf(b)
	return a.Skipped == b.Skipped && sdp.Format("", []*media.Track{&first}) == sdp.Format("", []*media.Track{&second})
}

// Offers describes the playable tracks as sent to an address: the first to its
// port and each later one two ports on. The zero address gives them none, for RTSP.
func Offers(tracks []*media.Track, to netip.AddrPort) []*media.Track {
	return Options{}.offers(tracks, to)
}

func (o Options) offers(tracks []*media.Track, to netip.AddrPort) (offers []*media.Track) {
	for _, t := range tracks {
		if t.Skipped != "" {
			continue
		}
		offer := offerOf(t)
		if to.IsValid() {
			route := o.routeAt(to, len(offers))
			offer.RTP, offer.RTCP = route[Data], route[Control]
		}
		offers = append(offers, &offer)
	}
	return offers
}

// SDP describes what a server with these options sends to an address. With FEC, tracks lie six ports apart.
func (o Options) SDP(tracks []*media.Track, to netip.AddrPort) string {
	return sdp.Format("playoutd", o.offers(tracks, to))
}

// routeAt returns no route for a track whose ports would pass the last.
func (o Options) routeAt(first netip.AddrPort, index int) Route {
	port := int(first.Port()) + o.portsPerTrack()*index
	if port+o.portsPerTrack() > 1<<16 {
		return Route{}
	}
	return Route{netip.AddrPortFrom(first.Addr(), uint16(port)), netip.AddrPortFrom(first.Addr(), uint16(port+1))}
}

// bundledOffers describes the tracks as subscribers get them, all on one port.
func (s *Stream) bundledOffers() (offers []*media.Track) {
	for _, t := range s.tracks {
		offer := t.offer
		offer.PayloadType = t.bundledType
		offers = append(offers, &offer)
	}
	return offers
}

// unusedType returns a payload type that no other track has on a shared port.
func unusedType(wanted uint8, others []*track) uint8 {
	for next := uint8(127); slices.ContainsFunc(others, func(t *track) bool { return t.bundledType == wanted }); next-- {
		wanted = next
	}
	return wanted
}
