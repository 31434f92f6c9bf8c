package mdns

import (
	"math/rand/v2"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

const (
	announcements = 2
	// Queries slow down to one a minute, for two networks may be joined at any time.
	firstQueryGap, longestQueryGap = time.Second, time.Minute
	leastAnswerGap                 = time.Second // RFC 6762, section 6
)

// link is the timing of mDNS on one interface.
type link struct {
	place
	control      []byte // makes a packet leave by it
	announcement []byte

	toAnnounce               int
	answerDue, queryDue      syncengine.Time
	answered, answeredLegacy syncengine.Time
	queryGap                 time.Duration
}

// shortly is a random moment soon after t, so that hosts do not all speak at once.
func shortly(t syncengine.Time) syncengine.Time {
	return t.Add(20*time.Millisecond + rand.N(100*time.Millisecond))
}

func (l *link) start(now syncengine.Time) {
	l.toAnnounce, l.answerDue, l.answered, l.answeredLegacy = announcements, shortly(now), -syncengine.Never, -syncengine.Never
	l.queryDue, l.queryGap = shortly(now), firstQueryGap
}

func (l *link) asked(now syncengine.Time) {
	l.answerDue = min(l.answerDue, shortly(max(now, l.answered.Add(leastAnswerGap))))
}

// overheard takes another member's query for this one's own, once the first few have gone.
func (l *link) overheard(now syncengine.Time) {
	if l.queryGap > 8*firstQueryGap {
		l.queryDue = shortly(now.Add(l.queryGap))
	}
}

// due says what to send now, and counts it as sent.
func (l *link) due(now syncengine.Time) (answer, query bool) {
	if answer = now >= l.answerDue; answer {
		l.answered, l.answerDue, l.toAnnounce = now, syncengine.Never, max(l.toAnnounce-1, 0)
		if l.toAnnounce > 0 {
			l.asked(now)
		}
	}
	if query = now >= l.queryDue; query {
		l.queryDue, l.queryGap = shortly(now.Add(l.queryGap)), min(2*l.queryGap, longestQueryGap)
	}
	return answer, query
}
