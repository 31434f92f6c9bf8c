package syncengine

import (
	"math"
	"time"
)

// Evidence is what ties the picture's timestamps to the sound's.
type Evidence string

// The kinds of evidence, best first.
const (
	SharedClock   Evidence = "shared-clock" // MPEG-TS
	Leader        Evidence = "leader"
	SenderReports Evidence = "sender-reports"
	StartInfo     Evidence = "rtp-info"
	Arrivals      Evidence = "arrivals"
)

const (
	reportSlop      = 25 * time.Millisecond  // how far a report may be from the last one's line
	reportLife      = 2 * time.Minute        // after which a report is too old to use; bursts of loss can take a dozen
	reportsForgive  = 24                     // agreeing reports after which a contradiction is forgotten
	unconfirmedSpan = 500 * time.Millisecond // how far from the arrivals unconfirmed evidence may be
	confirmedSpan   = 5 * time.Second
	startSettles    = 5 * time.Second       // until arrivals are known well enough to watch RTP-Info
	startSlop       = 20 * time.Millisecond // drift that RTP-Info is allowed before it is corrected
)

// reportLog follows one track's sender reports.
type reportLog struct {
	first, last reading // media against the sender's wall clock, over the agreeing run
	received    Time
	agreeing    int  // reports in that run
	wandered    bool // some report has contradicted its predecessor
}

func (l *reportLog) add(r reading, arrived Time) {
	span := r.at.Sub(l.last.at)
	switch {
	case l.agreeing == 0:
		l.first = r
	case r == l.last:
		return
	case (r.media.Sub(l.last.media) - span).Abs() > reportSlop+scale(span.Abs(), 0.005):
		l.first, l.agreeing, l.wandered = r, 0, true
	}
	l.last, l.received = r, arrived
	l.agreeing++
	l.wandered = l.wandered && l.agreeing < reportsForgive
}

func (l *reportLog) usable(now Time) bool {
	return now.Sub(l.received) < reportLife && (l.agreeing > 0 && !l.wandered || l.agreeing > 2)
}

// clock maps the sender's wall clock to media time.
func (l *reportLog) clock() line {
	clock := line{l.last.media, l.last.at, 1}
	if span := l.last.at.Sub(l.first.at); span > 4*time.Second {
		clock.rate = ratio(l.last.media.Sub(l.first.media), span)
	}
	return clock
}

// origin finds the offset that turns a picture's media time into the sound's.
type origin struct {
	offset   time.Duration
	evidence Evidence

	reports [2]reportLog
	// bias is what better evidence last added to the arrivals' offset. It
	// carries lip-sync over restarts and gaps in the reports.
	bias time.Duration

	starts      [2]uint32
	hasStart    [2]bool
	startOffset time.Duration
	startUsed   bool
	startSince  Time
}

// forget drops the evidence that a new mapping of timestamps has voided.
func (o *origin) forget(m Medium) {
	o.reports[m].agreeing = 0
	o.hasStart[m], o.startUsed = false, false
}

func (o *origin) update(now Time, sound, picture *timeline) {
	video := picture.sender.mediaAt(now)
	arrivals := sound.sender.mediaAt(now).Sub(video)

	if a, v := &o.reports[Audio], &o.reports[Video]; a.usable(now) && v.usable(now) {
		offset := a.clock().mediaAt(v.clock().timeOf(video)).Sub(video)
		confirmed := a.agreeing > 1 && v.agreeing > 1
		if distance := (offset - arrivals).Abs(); distance < unconfirmedSpan || confirmed && distance < confirmedSpan {
			o.offset, o.evidence = offset, SenderReports
			if confirmed {
				o.bias, o.startUsed = offset-arrivals, false
			}
			return
		}
	}

	if o.hasStart[Audio] && o.hasStart[Video] {
		o.startOffset = sound.peek(o.starts[Audio]).Sub(picture.peek(o.starts[Video]))
		o.hasStart, o.startUsed, o.startSince = [2]bool{}, true, now
	}
	if o.startUsed && now.Sub(o.startSince) < startSettles {
		if o.bias = o.startOffset - arrivals; o.bias.Abs() > 4*unconfirmedSpan {
			o.bias = 0
			o.offset, o.evidence = arrivals, Arrivals
			return
		}
	}
	o.offset, o.evidence = arrivals+o.bias, Arrivals
	if o.startUsed && o.bias != 0 {
		// RTP-Info is exact, but blind to two clocks that drift apart.
		o.offset += limit(o.startOffset-o.offset, startSlop)
		o.evidence = StartInfo
	}
}

// wallTime reads a 32.32 NTP timestamp. Only differences matter, and they stay
// right over the end of an NTP era.
func wallTime(ntp uint64) Time {
	return Time(int32(ntp>>32))*1e9 + Time(math.Round(float64(uint32(ntp))*1e9/(1<<32)))
}
