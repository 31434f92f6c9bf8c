package depacketize

import "github.com/playoutd/playoutd/internal/media"

// unpackAudio hands the whole frames that a packet completes to out.emit, and
// reports whether its payload was well formed.
type unpackAudio func(p *media.Packet, out *audio) bool

// audio is what all audio formats share.
type audio struct {
	track  *media.Track
	unpack unpackAudio
	sink   media.UnitSink // during a call
	unit   media.AccessUnit

	// broken says that the packet being unpacked does not follow on from the
	// last, so that a frame begun there cannot be completed.
	broken    bool
	afterLoss bool
	malformed uint64
}

func newAudio(track *media.Track, unpack unpackAudio) *audio {
	return &audio{track: track, unpack: unpack, broken: true}
}

func (a *audio) Push(p *media.Packet, sink media.UnitSink) {
	a.sink = sink
	if p.Lost > 0 || p.Restart {
		a.broken, a.afterLoss = true, a.afterLoss || a.unit.Track != nil
	}
	if len(p.Payload) == 0 {
		return // padding, or a keep-alive
	}
	if a.broken = !a.unpack(p, a); a.broken {
		a.malformed++
		a.afterLoss = true
	}
}

func (a *audio) emit(data []byte, timestamp uint32) {
	a.unit = media.AccessUnit{Track: a.track, Data: data, Timestamp: timestamp, Key: true, AfterLoss: a.afterLoss}
	a.afterLoss = false
	a.sink.Unit(&a.unit)
}

// ticks converts a number of samples to the track's clock.
func (a *audio) ticks(samples, rate int) uint32 {
	return uint32((int64(samples)*int64(a.track.ClockRate) + int64(rate/2)) / int64(rate))
}

// Flush has nothing to give: only unfinished frames are held.
func (a *audio) Flush(media.UnitSink) {}

func (a *audio) Malformed() uint64 { return a.malformed }
