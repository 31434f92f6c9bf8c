package player

import (
	"encoding/binary"
	"slices"
	"strings"
	"sync"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// senderReports keeps the latest of a few senders.
type senderReports struct {
	mu     sync.Mutex
	latest [4]media.SenderReport
	oldest int
}

// RTCP notes the sender report that leads a compound packet (RFC 3550, 6.4.1).
func (s feedSink) RTCP(track int, datagram []byte, arrived syncengine.Time) {
	if len(datagram) >= 28 && datagram[1] == 200 {
		be := binary.BigEndian
		s.feed.reports.add(media.SenderReport{SSRC: be.Uint32(datagram[4:]), NTP: be.Uint64(datagram[8:]), Timestamp: be.Uint32(datagram[16:])})
	}
	s.Input.RTCP(track, datagram, arrived)
}

func (s *senderReports) add(report media.SenderReport) {
	s.mu.Lock()
	defer s.mu.Unlock()
	at := s.index(report.SSRC)
	if at < 0 {
		at, s.oldest = s.oldest, (s.oldest+1)%len(s.latest)
	}
	s.latest[at] = report
}

func (s *senderReports) index(ssrc uint32) int {
	return slices.IndexFunc(s.latest[:], func(r media.SenderReport) bool { return r.SSRC == ssrc })
}

// of returns the report for a point, unless that is too far from it to be true, as an encrypted one is.
func (s *senderReports) of(point media.PlayoutPoint, clockRate uint32) media.SenderReport {
	s.mu.Lock()
	defer s.mu.Unlock()
	if at := s.index(point.SSRC); at >= 0 && point.Valid {
		r := s.latest[at]
		if r.ClockRate = clockRate; min(r.Timestamp-point.Timestamp, point.Timestamp-r.Timestamp) < 120*clockRate {
			return r
		}
	}
	return media.SenderReport{}
}

// Camera returns the sender reports of the source on air, if that is an RTSP session.
func (d Desk) Camera() (c media.Camera) {
	f := d.l.source(true)
	if f == nil {
		return c
	}
	scheme, address, _ := strings.Cut(f.Name, "://")
	if !is(scheme, "rtsp") && !is(scheme, "rtsps") {
		return c
	}
	for _, letter := range address[strings.LastIndex(address, "@")+1:] { // members may log in as different users
		c.ID = c.ID*31 + uint32(letter)
	}
	playout := f.session.Playout(monotime.Now())
	for m, track := range f.session.Carriers() {
		if track != nil {
			c.Reports[m] = f.reports.of([...]media.PlayoutPoint{playout.Audio, playout.Video}[m], uint32(track.ClockRate))
		}
	}
	return c
}
