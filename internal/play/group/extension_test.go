package group

import (
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	protocol "github.com/playoutd/playoutd/syncengine/group"
)

func TestTheExtensionGoesOnlyToKnownMembers(t *testing.T) {
	from, to := newEnvelope("wall", srtp.Key{}), newEnvelope("wall", srtp.Key{})
	from.own = extension{
		media.Cue{List: 1, Timeline: 2, Jumps: 3, Round: 4, Turn: 5, Start: time.Hour, Position: -time.Second, Paused: true},
		media.Camera{ID: 6, Reports: [2]media.SenderReport{{SSRC: 7, Timestamp: 8, ClockRate: 9, NTP: 10}, {NTP: 1 << 63}}},
	}
	if err := to.open(from.seal(&protocol.Message{To: 1}), new(protocol.Message)); err != nil || to.heard != from.own {
		t.Errorf("%v: %+v", err, to.heard)
	}
	for _, m := range []protocol.Message{{Asks: true}, {To: 1, Asks: true, Answers: true}} {
		if datagram := from.seal(&m); len(datagram) != plainBytes || to.open(datagram, &m) != nil || to.heard != (extension{}) {
			t.Errorf("an unknown peer gets %d bytes", len(datagram))
		}
	}
}

func TestPointsOfAnotherSessionAreTranslatedBySenderReports(t *testing.T) {
	const second = 1 << 32
	own := media.Camera{ID: 1, Reports: [2]media.SenderReport{1: {SSRC: 10, Timestamp: 1<<32 - 90000, ClockRate: 90000, NTP: 100 * second}}}
	for name, c := range map[string]struct{ camera, ssrc, timestamp, wantSSRC, wantTimestamp uint32 }{
		"its own session":           {1, 20, 5000, 10, 3 * 45000},
		"one SSRC, another start":   {1, 10, 7e8, 10, 3 * 45000},
		"the same packets, noisily": {1, 10, 90070, 10, 90070 + 45000},
		"another camera":            {2, 20, 5000, 20, 50000},
	} {
		theirs := media.Camera{ID: c.camera, Reports: [2]media.SenderReport{1: {SSRC: c.ssrc, Timestamp: c.timestamp, ClockRate: 90000, NTP: 102 * second}}}
		points := protocol.Points{1: {Valid: true, SSRC: c.ssrc, Timestamp: c.timestamp + 45000}}
		if translate(&points, &theirs, &own); points[1].SSRC != c.wantSSRC || points[1].Timestamp != c.wantTimestamp {
			t.Errorf("%s: %+v", name, points[1])
		}
	}
}
