// Package programme is the seam between a sender and what it sends: a media
// file, a test pattern or a layered directory.
package programme

import (
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/syncengine"
)

// Programme yields coded sound and pictures. One goroutine makes all calls.
type Programme interface {
	// Tracks lists the tracks, which never change. The sender reads Kind, Codec,
	// Skipped, SampleRate, Channels, Config and Attributes, and chooses the rest.
	Tracks() []*media.Track
	// Next fills in the next unit of any track, in the order of DTS, or returns
	// io.EOF. At now, the sender's clock stands at position on the units'
	// timeline. A plain programme is read seconds ahead; an Adaptive one just as
	// the unit can leave.
	Next(now syncengine.Time, position time.Duration, unit *Unit) error
	Close() error
}

// Unit is one picture (Annex B for H.264 and H.265), one frame of coded sound,
// or any stretch of PCM. Its data is lent until the next call of Next.
type Unit struct {
	Track int // an index into Tracks
	Data  []byte
	// PTS and DTS lie on one timeline for all tracks, which starts near zero.
	PTS, DTS time.Duration

	Key        bool // decoding can start here
	Disposable bool // no other picture refers to it
	Level      int  // the layer level to announce, 1 to 15; zero if not layered
}

// Adaptive is a programme for one receiver, steered by that receiver's feedback.
type Adaptive interface {
	Programme
	// Pace is asked before each packet. All that goes to the receiver, headers
	// and repairs included, shares the rate; zero means no limit. A unit may leave
	// up to lead before its DTS, at most MaxLead. Running late moves no timestamp.
	Pace() (bitsPerSecond float64, lead time.Duration)
	// Sent tells of each RTP packet. Its size includes the IP and UDP headers.
	Sent(now syncengine.Time, track int, sequence uint16, wireBytes int, repair bool)
	// Report tells of each reception report.
	Report(now syncengine.Time, feedback Feedback)
}

// MaxLead bounds how far ahead of real time an Adaptive programme is sent.
const MaxLead = 3 * time.Second

// Feedback is one reception report, as the receiver gave it: it is untrusted.
type Feedback struct {
	Track           int
	HighestSequence uint32 // the low 16 bits are a sequence number given to Sent
	CumulativeLost  int32
	FractionLost    float64       // 0 to 1, since the last report
	Zone            int           // 1 (overflow) to 5 (underflow); zero if unknown
	RoundTrip       time.Duration // zero if unknown
}
