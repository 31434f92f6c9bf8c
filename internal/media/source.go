package media

import (
	"context"
	"time"

	"github.com/playoutd/playoutd/syncengine"
)

// Source delivers RTP and RTCP, or to a Player, access units.
type Source interface {
	// Run feeds sink until ctx ends or a finite source is used up, and then
	// returns nil. It rides out passing faults and tells the sink of them. An
	// error is one that only the user can mend. Run releases all it holds.
	Run(ctx context.Context, sink Sink) error
}

// Sink takes a source's output. Its methods may be called from any goroutine,
// never block for long, and keep no datagram. A track is an index into the
// latest Describe.
type Sink interface {
	// Describe lists the tracks, skipped ones too. It comes before any packet,
	// and again whenever they change or the source reconnects.
	Describe(Description)
	RTP(track int, datagram []byte, arrived syncengine.Time)
	RTCP(track int, datagram []byte, arrived syncengine.Time)
	// Trouble says why nothing arrives, in words fit for the screen; nil clears it.
	Trouble(error)
}

// UnitClockRate is the ticks a second of the timestamps that a Player gets.
const UnitClockRate = 1_000_000

// UnitTimestamp turns a position on a source's timeline into a timestamp, which wraps.
func UnitTimestamp(position time.Duration) uint32 {
	return uint32(position.Round(time.Microsecond) / time.Microsecond)
}

// Player is a Sink that also takes access units, from a source that is not RTP.
// Such a source sets Description.AccessUnits, and stamps all tracks from one timeline.
type Player interface {
	Sink
	// SourceClock says that the timeline stood at a timestamp at an instant. Each
	// unit is presented one latency after the timeline reaches it. It comes before
	// the first unit, and then several times a second.
	SourceClock(timestamp uint32, at syncengine.Time)
	// AccessUnit takes a unit, in decoding order and at most 4 s ahead of the timeline.
	AccessUnit(unit *AccessUnit, arrived syncengine.Time)
}

// Visitor is a Sink that wakes often anyway, and can read a source's sockets as it does.
type Visitor interface {
	// Visits offers the sockets until it is called again; nil withdraws them.
	Visits(Sockets)
}

// Sockets are a source's. Visit delivers what waits in them, and never blocks.
type Sockets interface{ Visit() }

// OfferVisits offers sockets to a sink that is a Visitor, until withdraw is called.
func OfferVisits(sink Sink, sockets Sockets) (withdraw func()) {
	visitor, ok := sink.(Visitor)
	if !ok {
		return func() {}
	}
	visitor.Visits(sockets)
	return func() { visitor.Visits(nil) }
}

// Description is what a source knows of its tracks.
type Description struct {
	Tracks []*Track
	// AccessUnits says that the tracks come through Player.AccessUnit, and not as RTP.
	AccessUnits bool
	// Continues says that such tracks carry on the timeline of the last description, as the next file of a run does.
	Continues bool
	// Starts holds, by track, timestamps that belong to one instant (RTSP's RTP-Info).
	Starts map[int]uint32
	// MostRate and MostChannels bound all the sound to come, where a source with
	// several formats in turn knows that ahead. Otherwise they are zero.
	MostRate, MostChannels int
	// Uplink is nil where nothing can be sent back.
	Uplink Uplink
	// Redundancy is nil where the source takes neither FEC nor a second path.
	Redundancy Redundancy
}

// Uplink is the way back to the sender. It never blocks, allocates or calls the sink.
type Uplink interface {
	SendRTCP(track int, datagram []byte)
	// Dropped counts datagrams that the kernel dropped for want of buffer.
	Dropped() uint64
}
