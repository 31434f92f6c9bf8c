package layersim

import (
	"time"

	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

const packetBytes = 1250

// unit is one picture or one frame of sound.
type unit struct {
	track, frame, level int
	missing             int // packets that have not arrived in time
}

func (u *unit) due() syncengine.Time { return syncengine.Time(time.Duration(u.frame) * frameTime) }

type packet struct {
	unit            *unit
	sequence, bytes int
	arrives         syncengine.Time
	repair          bool
}

type sender struct {
	clip       *clip
	controller *adapt.Controller

	frame, level   int
	units          []*unit
	packets        [2][]packet // all so far, by track and sequence
	queue, repairs []packet
	credit         float64 // bytes
}

func (s *sender) step(now syncengine.Time, l *link) {
	rate, lead := s.controller.Pace()
	if rate == 0 {
		rate = 3 * s.clip.videoRate // a plain sender spreads its keyframes a little
	}
	s.credit = min(s.credit+rate/8*tick.Seconds(), rate/8*tick.Seconds()+packetBytes)
	for s.credit > 0 {
		queue := &s.repairs
		if len(s.repairs) == 0 {
			if queue = &s.queue; len(s.queue) == 0 && !s.read(now, lead) {
				return
			}
		}
		p := (*queue)[0]
		*queue = (*queue)[1:]
		s.credit -= float64(p.bytes)
		s.controller.Sent(now, p.unit.track, uint16(p.sequence), p.bytes, p.repair)
		l.send(now, p)
	}
}

// read queues the next frame's packets, if it may leave.
func (s *sender) read(now syncengine.Time, mostLead time.Duration) bool {
	lead := time.Duration(s.frame)*frameTime - time.Duration(now)
	if lead > mostLead {
		return false
	}
	coming := s.clip.coming(s.frame)
	// As in MPEG-2, a level can fall at any picture and rise at a keyframe.
	if level := s.controller.Level(now, lead, &coming); temporal(s.frame) == 0 || level < s.level {
		s.level = level
	}
	s.add(adapt.Audio, int(audioRate/8*frameTime.Seconds()))
	s.add(adapt.Video, s.clip.bytes(s.frame, s.level))
	s.frame++
	return true
}

func (s *sender) add(track, bytes int) {
	if bytes == 0 {
		return
	}
	u := &unit{track: track, frame: s.frame, level: s.level}
	s.units = append(s.units, u)
	for ; bytes > 0; bytes -= packetBytes {
		p := packet{unit: u, sequence: len(s.packets[track]), bytes: min(bytes, packetBytes)}
		s.packets[track], s.queue = append(s.packets[track], p), append(s.queue, p)
		u.missing++
	}
}

func (s *sender) repair(track, sequence int) {
	for _, p := range s.repairs {
		if p.unit.track == track && p.sequence == sequence {
			return
		}
	}
	p := s.packets[track][sequence]
	p.repair = true
	s.repairs = append(s.repairs, p)
}
