package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// unpackVideo writes a payload's coded data to frame, and reports whether the
// payload was well formed.
type unpackVideo func(payload []byte, frame *bitstream.Assembler) bool

// video is what all video formats share: where a picture ends, and what a loss took.
type video struct {
	track   *media.Track
	inspect func(payload []byte) Hint
	unpack  unpackVideo
	frame   *bitstream.Assembler
	sink    media.UnitSink // during a call

	started   bool
	timestamp uint32 // of the last packet
	markers   markerTrust
	// headless says that the picture of this timestamp lost its beginning, and
	// others may refer to it. If nothing of it is emitted, the next must tell.
	headless  bool
	malformed uint64
}

func newVideo(track *media.Track, inspect func([]byte) Hint, unpack unpackVideo) *video {
	v := &video{track: track, inspect: inspect, unpack: unpack}
	v.frame = bitstream.NewAssembler(track.Codec, track.Config, func(f *media.AccessUnit) {
		f.Track, v.headless = v.track, false
		v.sink.Unit(f)
	})
	return v
}

func (v *video) Push(p *media.Packet, sink media.UnitSink) {
	v.sink = sink
	if len(p.Payload) == 0 && p.Lost == 0 && !p.Restart && (!p.Marker || p.Timestamp != v.timestamp) {
		return // padding, or a keep-alive
	}
	hint := v.inspect(p.Payload)
	fresh := !v.started || p.Restart || p.Timestamp != v.timestamp
	switch {
	case p.Restart && v.started:
		v.restart()
	case p.Lost > 0:
		v.lose(p, hint, fresh)
	case fresh || hint.Starts:
		v.markers.pictureEnded(v.frame.Gathering())
	case hint.Continues:
		v.markers.pictureWentOn()
	}
	if fresh {
		v.endPicture()
		v.started, v.timestamp = true, p.Timestamp
		v.frame.Stamp(p.Timestamp)
	}
	if hint.Continues && !v.frame.Gathering() {
		v.headless = !hint.Disposable
	}
	if len(p.Payload) > 0 && !v.unpack(p.Payload, v.frame) {
		v.malformed++
		v.frame.Break(true)
		v.headless = v.headless || !v.frame.Gathering()
	}
	if v.markers.ends(p.Marker, v.frame.Gathering()) {
		v.frame.EndPicture()
	}
}

func (v *video) endPicture() {
	v.frame.EndPicture()
	if v.headless && !v.frame.Gathering() {
		v.frame.Missing(1)
	}
	v.headless = false
}

// restart ends the old sender's last picture. Some cameras change their SSRC
// on every key frame, so what is known of the stream stays.
func (v *video) restart() {
	v.frame.Break(v.markers.endIsMissing(v.frame.Gathering()))
	v.frame.End()
	v.frame.Missing(bitstream.Many)
}

// lose shares out the packets lost before p among the picture being gathered,
// p's own picture and whole pictures between them.
func (v *video) lose(p *media.Packet, hint Hint, fresh bool) {
	gathering := v.frame.Gathering()
	if !fresh && (!gathering || !hint.Starts) {
		v.frame.Break(true)
		return
	}
	unexplained := p.Lost
	cutShort := v.markers.endIsMissing(gathering)
	if cutShort {
		unexplained--
	}
	if hint.Continues {
		unexplained--
	}
	// Without markers, only a loss that is known to be disposable clears a reference picture.
	unsure := gathering && !v.markers.endWasSeen() && (!p.LostDisposable || v.frame.Disposable())
	v.frame.Break(cutShort || unsure)
	v.frame.End()
	if unexplained > 0 && !p.LostDisposable {
		v.frame.Missing(p.Lost)
	}
}

func (v *video) Flush(sink media.UnitSink) {
	v.sink = sink
	v.frame.Break(v.markers.endIsMissing(v.frame.Gathering()))
	v.frame.End()
}

func (v *video) Malformed() uint64 { return v.malformed + v.frame.Oversized() }
