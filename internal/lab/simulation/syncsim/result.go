package syncsim

import (
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

// Result is what was presented after the scenario's settling time.
type Result struct {
	// LipSync is each picture's lateness against the sound heard as it appeared.
	LipSync Spread
	// Latency is from capture to the DAC, or to the screen if there is no sound.
	Latency Spread

	Splices   int           // breaks in the sound
	Concealed time.Duration // sound that was made up, or silent
	Unplayed  time.Duration // sound of the programme that was passed over
	// RateChange is the most by which the sound ran off its true pitch.
	RateChange float64

	Shown, Missed int
	LongestFreeze time.Duration
	Late          int // those shown over LateBy after their time
	// Held counts pictures by the number of vblanks that they stayed up.
	Held   [8]int
	Resent int

	FirstSound, FirstPicture time.Duration
	Series                   []Sample
	Skews                    []time.Duration
	// The player's own view, at the end.
	Status syncengine.Status
	Report stats.Report
	// Streams has the track of each medium, and when a Recording's packets of it came.
	Streams [2]Stream
}

// Stream is one track that played.
type Stream struct {
	Track       *media.Track // nil if there is none
	First, Last time.Duration
}

// Sample is the latest figures at one moment. The series starts with the run.
type Sample struct {
	At, LipSync, Latency, Buffered time.Duration
	// Scheduled is the engine's own latency, which leaves out the path's least delay.
	Scheduled  time.Duration
	WrongClock bool // of either medium
}

// LateBy is the lateness from which a picture counts as late.
const LateBy = 10 * time.Millisecond

// Spread summarises signed durations in fixed memory.
type Spread struct {
	Count               int
	Least, Most, Latest time.Duration
	sum                 float64
	// Sizes in bins 2% wide, from a microsecond up.
	bins [900]int
	// The latest bin and its sizes, as most values fall where the last did.
	bin      int
	from, to time.Duration
}

const binWidth = 1.02

func (s *Spread) add(d time.Duration) {
	if s.Count == 0 {
		s.Least, s.Most = d, d
	}
	s.Count++
	s.Least, s.Most, s.Latest = min(s.Least, d), max(s.Most, d), d
	s.sum += float64(d)
	if size := d.Abs(); size < s.from || size >= s.to {
		s.bin = min(int(math.Log(float64(size)/1e3+1)/math.Log(binWidth)), len(s.bins)-1)
		s.from, s.to = size, size+1
		if size > time.Millisecond { // smaller ones scatter over many bins
			s.from, s.to = binStart(s.bin), binStart(s.bin+1)
		}
	}
	s.bins[s.bin]++
}

func binStart(bin int) time.Duration {
	return time.Duration(1e3 * (math.Pow(binWidth, float64(bin)) - 1))
}

// Mean is the signed mean.
func (s *Spread) Mean() time.Duration { return time.Duration(s.sum / float64(max(s.Count, 1))) }

// Quantile is the size that the share q of the values stays within, to 2%.
func (s *Spread) Quantile(q float64) time.Duration {
	seen := 0
	for bin, count := range s.bins {
		if seen += count; float64(seen) >= q*float64(s.Count) {
			return min(binStart(bin+1), max(s.Most, -s.Least))
		}
	}
	return 0
}
