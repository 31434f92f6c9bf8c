// Package mpegts reads one programme of an MPEG transport stream (H.222.0): its
// picture, one of its sound tracks, and its clock.
//
// It is written by hand because go-astits, which mediacommon uses, pulls from a
// blocking reader and allocates for every packet.
package mpegts

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// ClockRate is the rate of all timestamps. They are the low 32 of the stream's
// 33 bits, so that its wrap is an ordinary one.
const ClockRate = 90000

// Reader turns a transport stream into units. It is not safe for concurrent
// use, and allocates only when the programme map changes.
type Reader struct {
	choice Choice
	sink   media.UnitSink // during a call
	framer framer

	selector  selector
	programme programme
	scan      pidScan
	clock     clock
	withheld  int // units dropped at the start, for want of a clock

	video, audio elementary
	pictures     *bitstream.Assembler
	sound        *bitstream.AudioCutter
	aes3         aes3
	soundUnit    media.AccessUnit

	malformed uint64
}

// NewReader returns a reader that waits for the stream's tables.
func NewReader(choice Choice) *Reader {
	r := &Reader{choice: choice, selector: selector{wanted: choice.Programme}}
	r.programme.credit = maxCredit
	r.pictures = bitstream.NewAssembler(media.H264, nil, func(u *media.AccessUnit) {
		u.Track = r.video.track
		r.emit(u)
	})
	r.sound = bitstream.NewAudioCutter(media.AAC, ClockRate, r.emitSound)
	return r
}

// Read takes the next datagram, which need not hold whole packets. It gives
// sink the clock and the units that it completes.
func (r *Reader) Read(datagram []byte, sink media.UnitSink) {
	r.sink = sink
	for r.framer.load(datagram); ; {
		data := r.framer.next()
		if data == nil {
			return
		}
		if p, ok := parsePacket(data); ok {
			r.route(&p)
		} else {
			r.malformed++
		}
	}
}

// Lose says that about so many bytes are missing. Small losses are left to the
// continuity counters, which know the stream that they hit.
func (r *Reader) Lose(bytes int) {
	r.framer.reset()
	if bytes >= 15*PacketBytes {
		r.video.doubted, r.audio.doubted = true, true
	}
}

// Restart says that what follows may come from another sender.
func (r *Reader) Restart(sink media.UnitSink) {
	r.Flush(sink)
	r.framer.reset()
	if !r.scan.ended {
		r.scan = pidScan{}
	}
	r.video.doubted, r.audio.doubted = true, true
}

// Flush emits the picture that waits for the next to begin.
func (r *Reader) Flush(sink media.UnitSink) {
	r.sink = sink
	r.pictures.Break(!r.video.complete)
	r.pictures.End()
}

// Malformed counts the packets, tables and frames dropped as broken or too large.
func (r *Reader) Malformed() uint64 {
	return r.malformed + r.framer.slips + r.pictures.Oversized() + r.sound.Malformed()
}

// emit drops the first few units until the clock is known, because a player
// would time them by their arrival, and then have to stop for the clock to catch
// up. A key picture is too precious to drop.
func (r *Reader) emit(u *media.AccessUnit) {
	const mostWithheld = 16 // units: well over the 100 ms allowed between PCRs
	if r.withheld < mostWithheld && r.clock.source == undecided && (u.Track.Kind != media.Video || !u.Key) {
		r.withheld++
		return
	}
	r.withheld = mostWithheld
	r.sink.Unit(u)
}

func (r *Reader) emitSound(frame []byte, timestamp uint32) {
	r.soundUnit.Track, r.soundUnit.Data, r.soundUnit.Timestamp, r.soundUnit.Key = r.audio.track, frame, timestamp, true
	r.emit(&r.soundUnit)
	r.soundUnit.AfterLoss = false
}

func (r *Reader) route(p *packet) {
	r.programme.credit = min(r.programme.credit+1, maxCredit)
	if !r.scan.ended {
		if r.scan.note(p); r.scan.settled && p.start {
			r.makeDoWithoutTables()
		}
	}
	if p.hasPCR && r.programme.known && p.pid == r.programme.pcrPID && r.clock.reference(p.pcr) {
		r.sink.Clock(p.pcr)
	}
	switch {
	case len(p.payload) == 0 || p.pid == nullPID:
	case r.video.carries(p):
		r.readVideo(p)
	case r.audio.carries(p):
		r.readAudio(p)
	default:
		r.readTables(p)
	}
}

func (r *Reader) readVideo(p *packet) {
	piece := r.readElementary(&r.video, p)
	if piece.broken {
		r.pictures.Break(true)
		r.pictures.Missing(bitstream.Many)
	}
	if piece.stamped {
		r.pictures.Stamp(piece.pts)
	}
	r.pictures.Write(piece.data)
}

func (r *Reader) readAudio(p *packet) {
	piece := r.readElementary(&r.audio, p)
	if piece.broken {
		r.sound.Break()
		r.soundUnit.AfterLoss = true
	}
	if r.audio.track.Codec == media.S302M {
		r.readAES3(&piece)
		return
	}
	if piece.stamped {
		r.sound.Stamp(piece.pts)
	}
	r.sound.Write(piece.data)
}

func (r *Reader) readAES3(p *piece) {
	frame, malformed := r.aes3.read(p)
	if malformed {
		r.malformed++
		r.soundUnit.AfterLoss = true
	}
	if frame != nil {
		r.emitSound(frame, r.aes3.timestamp)
	}
}

func (r *Reader) readElementary(e *elementary, p *packet) piece {
	piece := e.read(p)
	if piece.malformed {
		r.malformed++
	}
	if piece.stamped {
		r.scan.ended = r.scan.ended || !r.programme.guessed
		if now, ok := r.clock.decodeTime(piece.dts, e == &r.video); ok {
			r.sink.Clock(now)
		}
	}
	return piece
}
