package mpegts

import (
	"slices"

	"github.com/playoutd/playoutd/internal/media"
)

const maxStreams = 32

// Each change of the map allocates, so changes are rationed: packets earn credit.
// A change that must wait is taken up when the map is next repeated.
const (
	changeCost = 1000
	maxCredit  = 8 * changeCost
)

// programmeMap is all that matters to us in a programme map table (H.222.0
// section 2.4.4.8). Equal values mean that nothing has changed.
//
//	| :3 | PCR PID:13 | :4 | length:12 | descriptors |  and for each stream:
//	| type | :3 | PID:13 | :4 | length:12 | descriptors |
type programmeMap struct {
	pcrPID  uint16
	streams [maxStreams]stream
	count   int
}

func parseMap(body []byte) (m programmeMap, ok bool) {
	if len(body) < 4 || 4+lengthAt(body[2:]) > len(body) {
		return m, false
	}
	m.pcrPID, body = pidAt(body), body[4+lengthAt(body[2:]):]
	for len(body) >= 5 && m.count < maxStreams {
		end := min(5+lengthAt(body[3:]), len(body))
		m.streams[m.count] = parseStream(body[0], pidAt(body[1:]), body[5:end])
		m.count, body = m.count+1, body[end:]
	}
	return m, true
}

// first returns the index of the first stream of a kind that can play, or -1.
func (m *programmeMap) first(kind media.Kind) int {
	return slices.IndexFunc(m.streams[:m.count], func(s stream) bool { return s.kind == kind && s.codec != "" })
}

func (m *programmeMap) playable() bool { return m.first(media.Video) >= 0 || m.first(media.Audio) >= 0 }

// programme is the map in force, and its tracks.
type programme struct {
	programmeMap
	known   bool
	guessed bool           // from the streams, for want of a map
	tracks  []*media.Track // one for each stream
	credit  int
}

// Tracks lists the programme's tracks; all that are not played are Skipped. A
// track keeps its pointer for as long as the map says the same of it.
func (r *Reader) Tracks() []*media.Track { return r.programme.tracks }

func (r *Reader) readMap(s section) {
	d := &r.selector
	if s.table != programmeTable || s.id != d.chosen.number {
		return
	}
	m, ok := parseMap(s.body)
	if !ok {
		r.malformed++
		return
	}
	if m.playable() && !r.scan.offAir(&m) {
		d.waited, d.rejected = 0, 0
	} else if d.passOver(); d.chosen.number != s.id || r.programme.guessed {
		return
	}
	if r.offer(m) {
		r.programme.guessed = false
	}
}

// offer adopts a map that is new, if it can be afforded, and reports whether it is in force.
func (r *Reader) offer(m programmeMap) bool {
	p := &r.programme
	if (!p.known || m != p.programmeMap) && p.credit >= changeCost {
		p.credit -= changeCost
		r.adopt(m)
	}
	return p.known && m == p.programmeMap
}

// adopt puts a new map in force. A stream that it leaves alone goes on undisturbed.
func (r *Reader) adopt(m programmeMap) {
	old := &r.programme
	video, audio := m.first(media.Video), r.choice.audio(&m)
	tracks := make([]*media.Track, m.count)
	for i, s := range m.streams[:m.count] {
		tracks[i] = s.track(i == video || i == audio)
		if was := slices.Index(old.streams[:old.count], s); was >= 0 && old.tracks[was].Skipped == tracks[i].Skipped {
			tracks[i] = old.tracks[was]
		}
	}
	elementaryOf := func(i int) elementary {
		if i < 0 || m.streams[i].codec == "" {
			return elementary{}
		}
		return elementary{track: tracks[i], pid: m.streams[i].pid}
	}
	if next := elementaryOf(video); next.track != r.video.track {
		r.Flush(r.sink)
		if r.video = next; next.track != nil {
			r.pictures.Reset(next.track.Codec, nil)
		}
	}
	if next := elementaryOf(audio); next.track != r.audio.track {
		if r.audio = next; next.track != nil {
			r.sound.Reset(next.track.Codec)
		}
		if next.track != nil && next.track.Codec == media.S302M {
			r.aes3.reset()
		}
	}
	if !old.known || m.pcrPID != old.pcrPID {
		if r.clock = (clock{}); m.pcrPID == nullPID {
			r.clock.source = fromDTS
		}
	}
	if video >= 0 {
		r.clock.videoCredit = videoTimeout
	}
	old.programmeMap, old.known, old.tracks = m, true, tracks
}
