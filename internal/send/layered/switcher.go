package layered

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/mpeg2"
)

// switcher makes one valid stream of the pictures while the wanted level changes.
//
// Any level can start at a keyframe. Between keyframes, pictures can be left
// out, and MPEG-2 can lose fidelity; an H.264 picture only fits references of
// its own quality. A picture whose reference was left out goes too, so H.264
// never has a gap in frame_num.
type switcher struct {
	store  *store
	merger mpeg2.Merger

	fidelity, temporal int  // in force; temporal is zero while there are no pictures at all
	pastIsWhole        bool // the group before this one lost no reference
}

// level returns the number of the level in force.
func (s *switcher) level() int { return max(s.store.Number(s.fidelity, s.temporal), 1) }

// suspend leaves out all pictures until the next keyframe that is asked for.
func (s *switcher) suspend() { s.temporal = 0 }

// picture returns what to send for an entry, if anything, until the next call.
func (s *switcher) picture(e *entry, number int) ([]byte, error) {
	wanted, layered := s.store.Levels[number-1], s.store.Video.Codec == media.MPEGVideo
	switch {
	case e.kind == intra:
		s.pastIsWhole = s.temporal >= int(predicted)
		s.fidelity, s.temporal = wanted.Fidelity, wanted.Temporal
	case s.temporal == 0:
		return nil, nil
	case number < s.level():
		if s.temporal = min(s.temporal, wanted.Temporal); layered {
			s.fidelity = min(s.fidelity, wanted.Fidelity)
		}
	}
	kept := int(e.kind) <= s.temporal && (s.pastIsWhole || !e.looksBack)

	first, end := 0, s.fidelity
	switch {
	case !layered && !kept:
		return nil, nil
	case !layered:
		first = end - 1
	case !kept:
		end = 1
	}
	parts, err := s.store.read(e, first, end)
	if err != nil {
		return nil, err
	}
	data := parts[0]
	if layered && kept {
		data, err = s.merger.Merge(parts)
	} else if layered {
		data, err = s.merger.Repeat(parts[0])
	}
	if err != nil {
		return nil, errDamaged
	}
	return data, nil
}
