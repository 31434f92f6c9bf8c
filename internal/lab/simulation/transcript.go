package simulation

import (
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/lab/simulation/syncsim"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/jitterbuffer"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// longestTranscript bounds the memory and time that a capture takes.
const longestTranscript = time.Hour

// transcript is a media.Sink that runs the real receiver and depacketizer over
// the first stream of each medium, and notes what they would give the engine.
type transcript struct {
	described []*media.Track
	tracks    []*transcribed
	clocks    syncengine.Clocks
	entries   []syncsim.Entry
	// origin is the first packet's arrival, and now the latest one's.
	origin, now syncengine.Time
	// When each medium's first and last units were ready, if it has any.
	first, last [2]time.Duration
	units       [2]int
}

// transcribed is one RTP stream of a transcript.
type transcribed struct {
	*transcript
	info   *media.Track
	medium syncengine.Medium // video, for a multiplex
	stream *jitterbuffer.Stream
	unpack depacketize.Depacketizer

	ready time.Duration
	// The packets of the latest timestamp, and of the one before.
	current, previous syncsim.Entry
}

func (t *transcript) Describe(d media.Description) { t.described = d.Tracks }

func (t *transcript) Trouble(error) {}

func (t *transcript) RTP(index int, datagram []byte, arrived syncengine.Time) {
	if track := t.find(index, true); track != nil && t.advance(arrived) {
		track.stream.RTP(datagram, arrived)
		track.stream.Tick(arrived)
	}
}

func (t *transcript) RTCP(index int, datagram []byte, arrived syncengine.Time) {
	if track := t.find(index, false); track != nil && t.advance(arrived) {
		track.stream.RTCP(datagram, arrived)
	}
}

func (t *transcript) advance(arrived syncengine.Time) bool {
	if t.origin == 0 {
		t.origin = arrived
	}
	t.now = arrived
	return arrived.Sub(t.origin) < longestTranscript
}

// find returns nil for a stream that is not followed.
func (t *transcript) find(index int, adopt bool) *transcribed {
	if index < 0 || index >= len(t.described) {
		return nil
	}
	info := t.described[index]
	for _, track := range t.tracks {
		if track.info == info {
			return track
		}
		adopt = adopt && track.info.Kind != info.Kind && track.info.Kind != media.Multiplex && info.Kind != media.Multiplex
	}
	if !adopt || info.Skipped != "" || info.Kind == media.Other {
		return nil
	}
	unpack, err := depacketize.New(info, depacketize.Options{})
	if err != nil {
		return nil
	}
	track := &transcribed{transcript: t, info: info, medium: mediumOf(info), unpack: unpack}
	track.stream = jitterbuffer.New(jitterbuffer.Config{Track: info, Policy: repair.Off, Output: track})
	if info.Kind != media.Audio {
		t.clocks.Video, t.clocks.Shared = info.ClockRate, info.Kind == media.Multiplex
	}
	if info.Kind != media.Video {
		t.clocks.Audio = info.ClockRate
	}
	t.tracks = append(t.tracks, track)
	return track
}

func mediumOf(t *media.Track) syncengine.Medium {
	if t.Kind == media.Audio {
		return syncengine.Audio
	}
	return syncengine.Video
}

func (t *transcript) has(m syncengine.Medium) bool { return t.units[m] > 1 }

func (t *transcript) lost() bool {
	return slices.ContainsFunc(t.tracks, func(t *transcribed) bool { return t.stream.Stats().Lost > 0 })
}

// finish returns the stretch in which all its media were arriving.
func (t *transcript) finish() (from, to time.Duration) {
	for _, track := range t.tracks {
		track.stream.Flush()
	}
	for m := syncengine.Audio; m <= syncengine.Video; m++ {
		if t.has(m) {
			if from = max(from, t.first[m]); to == 0 || t.last[m] < to {
				to = t.last[m]
			}
		}
	}
	return from, to
}

func (t *transcribed) note(kind syncsim.EntryKind, timestamp uint32, e syncsim.Entry) {
	e.Kind, e.Timestamp, e.Ready = kind, timestamp, max(t.ready, e.Last)
	t.entries = append(t.entries, e)
}

// Packet implements jitterbuffer.Output.
func (t *transcribed) Packet(p *media.Packet) {
	arrived := p.Arrived.Sub(t.origin)
	alone := syncsim.Entry{Medium: t.medium, Timestamp: p.Timestamp, First: arrived, Last: arrived}
	if t.ready = max(t.ready, arrived); p.Restart {
		t.unpack.Flush(t)
		t.note(syncsim.Restart, 0, alone)
	}
	if p.Timestamp != t.current.Timestamp || t.info.Kind == media.Multiplex {
		t.previous, t.current = t.current, alone
	}
	t.current.First, t.current.Last = min(t.current.First, arrived), max(t.current.Last, arrived)
	if p.HasSendOffset && t.info.Kind != media.Multiplex {
		t.note(syncsim.Clock, p.Timestamp+uint32(p.SendOffset), alone)
	}
	t.unpack.Push(p, t)
}

// Unit implements media.UnitSink.
func (t *transcribed) Unit(u *media.AccessUnit) {
	e, m := t.current, mediumOf(u.Track)
	if u.Timestamp != e.Timestamp && u.Timestamp == t.previous.Timestamp && t.info.Kind != media.Multiplex {
		e.First = t.previous.First // it was seen to be complete only when the next began
	}
	e.Medium, e.AfterLoss, e.Disposable = m, u.AfterLoss || u.Damaged, u.Disposable
	t.note(syncsim.Unit, u.Timestamp, e)
	if t.units[m]++; t.units[m] == 1 {
		t.first[m] = t.ready
	}
	t.last[m] = t.ready
}

// Clock implements media.UnitSink.
func (t *transcribed) Clock(timestamp uint32) { t.note(syncsim.Clock, timestamp, t.current) }

// SenderReport implements jitterbuffer.Output.
func (t *transcribed) SenderReport(ntp uint64, timestamp uint32, arrived syncengine.Time) {
	if t.info.Kind != media.Multiplex {
		t.note(syncsim.SenderReport, timestamp, syncsim.Entry{Medium: t.medium, NTP: ntp, Last: arrived.Sub(t.origin)})
	}
}

// Deadline implements jitterbuffer.Output. There is always time, so that every packet that comes at all is seen.
func (t *transcribed) Deadline(uint32) (syncengine.Time, bool) {
	return t.now.Add(longestLatency), true
}

// Buffer implements jitterbuffer.Output.
func (t *transcribed) Buffer() (level, target time.Duration) { return 0, 0 }

// Late implements jitterbuffer.Output.
func (t *transcribed) Late(uint32, syncengine.Time) {}
