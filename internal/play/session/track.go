package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// multiplexPatience is long enough for any programme's tables and first keyframe.
	multiplexPatience = 3 * time.Second
	// A timestamp stands still once several units have come under it for this long.
	standsStillAfter = 60 * time.Millisecond
)

// track carries one RTP stream from its jitter buffer, through its depacketizer,
// to the engine. All its methods run under the session's lock.
type track struct {
	*core
	input  *Input
	index  int
	info   *media.Track
	medium syncengine.Medium // video, for a multiplex
	stream *jitterbuffer.Stream
	unpack depacketize.Depacketizer

	ssrc              uint32
	heard, heardSince syncengine.Time
	yielded           syncengine.Time // when it last gave a unit
	everYielded       bool
	problem           error           // of a multiplex
	datagramAt        syncengine.Time // of the latest, whatever it held
	silence           string          // the reason while none arrives
	repeats           int             // units in a row whose packets had one timestamp
	unitStamp         uint32          // that timestamp
	// current is the arrival of the latest timestamp's packets, and previous that
	// of the one before, whose unit may only now be seen to be complete.
	current, previous syncengine.Arrival
}

func newTrack(in *Input, info *media.Track, hasUplink bool) (*track, error) {
	unpack, err := depacketize.New(info, in.config.Choice)
	if err != nil {
		return nil, err
	}
	t := &track{core: in.core, input: in, info: info, medium: mediumOf(info), unpack: unpack, silence: silenceOf(info)}
	buffer := jitterbuffer.Config{Track: info, Policy: in.config.Repair, Output: t, Key: in.config.Key, Seed: in.seed.Add(1), Capacity: in.config.Capacity, Redundancy: t.redundancy}
	if in.config.Damaged != config.DamagedHold {
		buffer.MaxVideoHold = longestHold
	}
	if hasUplink {
		buffer.Send = func(rtcp []byte) { in.description.Uplink.SendRTCP(t.index, rtcp) }
	}
	t.stream = jitterbuffer.New(buffer)
	return t, nil
}

func mediumOf(info *media.Track) syncengine.Medium {
	if info.Kind == media.Audio {
		return syncengine.Audio
	}
	return syncengine.Video
}

// holds says whether a track may have a medium in it.
func holds(info *media.Track, m syncengine.Medium) bool {
	return info.Kind == media.Multiplex || info.Kind != media.Other && mediumOf(info) == m
}

func (t *track) carries(m syncengine.Medium) bool { return holds(t.info, m) }

// pass notes that the track's data has got through a stage.
func (t *track) pass(s stage, at syncengine.Time) {
	if s == socket {
		t.datagramAt = at
	}
	if t.flows[t.medium].pass(s, at); t.info.Kind == media.Multiplex {
		t.flows[syncengine.Audio].pass(s, at)
	}
}

func (t *track) playing() bool { return t.input.carriers[t.medium] == t }

func (t *track) flush() {
	t.stream.Flush()
	if t.playing() {
		t.unpack.Flush(t)
	}
}

// watchMultiplex finds out why a multiplex that arrives yields nothing.
func (t *track) watchMultiplex(now syncengine.Time) {
	multiplex, ok := t.unpack.(depacketize.Multiplex)
	if !ok || now.Sub(t.heard) > handOver || now.Sub(max(t.yielded, t.heardSince)) < multiplexPatience {
		return
	}
	t.yielded = now
	t.problem = multiplex.Problem()
	if !t.everYielded {
		t.fatal = t.problem
	}
}

// Packet implements jitterbuffer.Output.
func (t *track) Packet(p *media.Packet) {
	if p.Arrived.Sub(t.heard) > handOver {
		t.heardSince = p.Arrived
	}
	claimed := t.input.claim(t, p.Arrived)
	t.ssrc, t.heard = p.SSRC, max(t.heard, p.Arrived)
	t.input.heard = max(t.input.heard, p.Arrived)
	if !claimed {
		return
	}
	t.pass(packets, t.now)
	if p.Restart {
		t.unpack.Flush(t) // what is left belongs to the old timestamps
		t.engine.Restart(t.medium)
	}
	if p.Lost > 0 && t.medium == syncengine.Audio {
		t.dropout(syncengine.Audio, stats.NetworkLoss)
	}
	t.noteArrival(p)
	if p.HasSendOffset && !p.Repaired && t.info.Kind != media.Multiplex {
		t.engine.Clock(t.medium, p.Timestamp+uint32(p.SendOffset), p.Arrived)
	}
	t.unpack.Push(p, t)
}

func (t *track) noteArrival(p *media.Packet) {
	if p.Timestamp != t.current.Timestamp || t.current.First == 0 || t.info.Kind == media.Multiplex {
		t.previous = t.current
		t.current = syncengine.Arrival{Timestamp: p.Timestamp, First: p.Arrived, Last: p.Arrived, Repaired: p.Repaired}
	}
	if p.Repaired {
		return
	}
	if t.current.Repaired {
		t.current.First, t.current.Last, t.current.Repaired = p.Arrived, p.Arrived, false
	}
	t.current.First, t.current.Last = min(t.current.First, p.Arrived), max(t.current.Last, p.Arrived)
}

// Unit implements media.UnitSink.
func (t *track) Unit(u *media.AccessUnit) {
	a := t.current
	t.yielded, t.everYielded, t.problem = a.Last, true, nil
	if u.Timestamp != a.Timestamp && u.Timestamp == t.previous.Timestamp && t.info.Kind != media.Multiplex {
		a.First = t.previous.First
	}
	a.Timestamp, a.AfterLoss = u.Timestamp, u.AfterLoss || u.Damaged
	if t.standsStill() {
		a.Timestamp, a.First = t.current.Timestamp, a.Last // in place of the depacketizer's guess
	}
	if u.AfterLoss && u.Track.Kind == media.Audio && t.info.Kind == media.Multiplex {
		t.dropout(syncengine.Audio, stats.NetworkLoss)
	}
	t.input.take(u, a)
}

// standsStill counts a unit, and says whether the packets' timestamp has stopped changing.
func (t *track) standsStill() bool {
	if t.repeats++; t.current.Timestamp != t.unitStamp {
		t.repeats, t.unitStamp = 0, t.current.Timestamp
	}
	return t.repeats > 2 && t.current.Last.Sub(t.current.First) > standsStillAfter
}

// Clock implements media.UnitSink.
func (t *track) Clock(timestamp uint32) {
	if !t.current.Repaired {
		t.engine.Clock(t.medium, timestamp, t.current.Last)
	}
}

// Late implements jitterbuffer.Output.
func (t *track) Late(timestamp uint32, arrived syncengine.Time) {
	if t.playing() && t.info.Kind != media.Multiplex {
		t.engine.Late(t.medium, timestamp, arrived)
	}
}

// SenderReport implements jitterbuffer.Output.
func (t *track) SenderReport(ntp uint64, timestamp uint32, arrived syncengine.Time) {
	if t.playing() && t.info.Kind != media.Multiplex {
		t.engine.SenderReport(t.medium, ntp, timestamp, arrived)
	}
}

// Deadline implements jitterbuffer.Output.
func (t *track) Deadline(timestamp uint32) (syncengine.Time, bool) {
	switch {
	case !t.playing():
		return 0, false
	case t.info.Kind == media.Multiplex:
		// Its RTP timestamps say nothing of the units inside: all that follows a
		// hole is needed when what came before has run out.
		return t.engine.RunsDry()
	}
	return t.engine.Deadline(t.medium, timestamp)
}

// Buffer implements jitterbuffer.Output.
func (t *track) Buffer() (level, target time.Duration) {
	if !t.playing() {
		return 0, 0
	}
	return t.engine.Buffered(t.medium, t.now), t.engine.Target()
}

// counts returns the figures of the stream and its payloads.
func (t *track) counts() stats.Network {
	n := t.stream.Stats()
	n.Malformed += t.unpack.Malformed()
	return n
}
