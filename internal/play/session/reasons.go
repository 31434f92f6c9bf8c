package session

import (
	"errors"
	"fmt"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/syncengine"
)

// docs/reasons.md lists what is here.

// NothingYet is the reason before a source's first datagram.
const NothingYet = "waiting for the sender"

const (
	signalLost = "the signal is lost"
	turnedOff  = "the source has nothing for the outputs that are on; check --audio and --video"
	notRTP     = "datagrams arrive, but are not this stream's RTP; check that the SDP is the sender's own"
	noUnits    = "packets arrive, but hold nothing of the codec that was declared; check that the SDP is the sender's own"
	notInMux   = "the transport stream arrives, but has none of it; check the sender's encoder, --programme and --audio-track"
	noMore     = "the source gives no more of it; check the file or its server"
)

// ErrNoPicture says that pictures arrive and none decodes.
var ErrNoPicture = errors.New("no picture can be decoded, as the stream has no keyframe or no parameter sets; give its SDP, or have the sender repeat them")

var (
	errNoSound    = errors.New("frames of sound arrive, but none can be decoded; check that the SDP is the sender's own")
	errNoKeyframe = errors.New("waiting for a keyframe; if this lasts, shorten the sender's keyframe interval")
	errHeld       = errors.New("damaged pictures are held back until a keyframe; mend the network's loss, or use --damaged auto")
	errLate       = errors.New("it arrives too late to be presented; raise --latency")
	errSlow       = errors.New("pictures are decoded too slowly; lower the sender's resolution or frame rate")

	undecodable = [2]error{errNoSound, ErrNoPicture}
	noDevice    = [2]string{"there is no sound device; connect one, or give --audio none", "there is no screen; connect one, or give --video none"}
	notTaken    = [2]string{"the sound device takes no sound; run playoutd doctor", "the screen takes no pictures; run playoutd doctor"}
)

// silenceOf is the reason while one track gets no datagram, and another does.
func silenceOf(info *media.Track) string {
	where := ""
	if port := info.RTP.Port(); port != 0 {
		where = fmt.Sprint(" on port ", port)
	}
	return "no packets arrive" + where + "; check that the sender sends this track, and that no firewall drops it"
}

// explain says why a medium stops at a stage.
func (in *Input) explain(m syncengine.Medium, s stage) string {
	t := in.lastHeard(m)
	if fault := in.flows[m].stages[s].fault; fault != nil && (s != presented || in.hasDevice(m)) {
		return fault.Error()
	}
	switch {
	case s == presented && in.hasDevice(m):
		return notTaken[m]
	case s == presented:
		return noDevice[m]
	case s == decoded:
		return undecodable[m].Error()
	case s == socket && in.trouble != nil:
		return in.trouble.Error()
	case s == socket && (t == nil || !in.flows[1-m].flows(socket, in.now)):
		return in.silence()
	case t == nil:
		return noMore
	case s == socket:
		return t.silence
	case s == packets:
		if err := t.stream.Problem(); err != nil {
			return err.Error()
		}
		return notRTP
	case t.problem != nil:
		return t.problem.Error()
	case t.info.Kind == media.Multiplex:
		return notInMux
	}
	return noUnits
}

// silence is the reason while nothing at all arrives.
func (in *Input) silence() string {
	if in.flows[syncengine.Audio].stages[socket].at == 0 && in.flows[syncengine.Video].stages[socket].at == 0 {
		return NothingYet
	}
	return signalLost
}

func (in *Input) hasDevice(m syncengine.Medium) bool {
	status := in.engine.Status(in.now)
	return [...]syncengine.DeviceState{status.Audio.Device, status.Video.Device}[m] != syncengine.Absent
}

// lastHeard returns the medium's track that last got a datagram, or else its first.
func (in *Input) lastHeard(m syncengine.Medium) (last *track) {
	for _, t := range in.tracks {
		if t != nil && t.carries(m) && (last == nil || t.datagramAt > last.datagramAt) {
			last = t
		}
	}
	return last
}

// expects says whether a medium has an output and the source has it. If no track
// of it can play, it also says why.
func (in *Input) expects(m syncengine.Medium) (expected bool, unplayable string) {
	if ![...]bool{in.config.Samples != nil, in.config.Video}[m] {
		return false, ""
	}
	unplayable = in.unplayable[m]
	for i, info := range in.description.Tracks {
		t := in.track(i)
		if !holds(info, m) || info.Skipped != "" || t == nil && !in.description.AccessUnits {
			continue
		}
		var contents []*media.Track
		if t != nil {
			if multiplex, ok := t.unpack.(depacketize.Multiplex); ok {
				contents = multiplex.Tracks()
			}
		}
		if len(contents) == 0 {
			return true, ""
		}
		for _, inner := range contents {
			if holds(inner, m) && inner.Skipped == "" {
				return true, ""
			} else if holds(inner, m) && unplayable == "" {
				unplayable = inner.Skipped
			}
		}
	}
	return unplayable != "", unplayable
}
