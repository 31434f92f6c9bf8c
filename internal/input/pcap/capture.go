// Package pcap replays pcap and pcapng files, and records sources to them.
// It opens no socket.
//
// gopacket reads and writes the files. The headers within are taken off by
// hand, because its decoders allocate for bad packets and for fragments.
package pcap

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// Source replays one file.
type Source struct {
	// Loop starts the file again at its end.
	Loop bool

	path      string
	matches   []match
	timelines []timeline
	wait      waiter
	retime    bool // the recorded timing is useless
}

// Stream is one RTP stream of a capture.
type Stream struct {
	Track         *media.Track
	Start, Length time.Duration
	Packets       int
}

// Open reads through a capture to find its streams. Their formats come from
// given, by payload type; if that is nil, from the capture's own signalling or
// from the packets. A damaged file is logged, and plays as far as it goes.
func Open(path string, given *sdp.Session, audioTrack string, log *slog.Logger) (*Source, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	s := &Source{path: path, wait: sleep}
	fault := s.survey(file, given)
	switch {
	case len(s.matches) == 0 && fault != nil:
		return nil, fmt.Errorf("%s has no stream to play: %w; capture it again, with tcpdump -s 0 -i any -w FILE", path, fault)
	case len(s.matches) == 0:
		return nil, fmt.Errorf("%s holds no RTP or MPEG-TS; capture again while the stream is running", path)
	case len(s.timelines) == 0:
		var tracks sdp.Unplayable
		for _, m := range s.matches {
			tracks = append(tracks, m.track)
		}
		return nil, fmt.Errorf("%s: %w", path, tracks)
	}
	if err := s.chooseAudio(audioTrack); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if fault != nil {
		log.Warn(fmt.Sprintf("%s: %v; playing what is whole", path, fault))
	}
	if s.retime = lacksTiming(s.timelines); s.retime {
		log.Info("the capture is far shorter than its streams; timing it by their timestamps")
	}
	return s, nil
}

// survey finds the streams, and returns what is wrong with the file.
func (s *Source) survey(file io.Reader, given *sdp.Session) error {
	found := newSurvey()
	skipped, fault := walk(file, found.visit)
	if given != nil {
		found.announcements = []*announcement{{Session: *given}}
	}
	s.matches = matchFlows(found.finish(), found.announcements, given != nil)
	s.timelines = arrange(s.matches)
	if skipped.snapped > 0 {
		fault = cmp.Or(fault, fmt.Errorf("%d of its packets were cut short as they were captured", skipped.snapped))
	}
	if skipped.unknownLink != 0 && len(s.matches) == 0 {
		fault = fmt.Errorf("its link type %d is not supported", uint16(skipped.unknownLink))
	}
	return fault
}

// chooseAudio keeps one of the sound timelines, such as one side of a call.
func (s *Source) chooseAudio(choice string) error {
	var session sdp.Session
	for _, l := range s.timelines {
		var m sdp.Media
		for _, t := range l {
			m.Formats = append(m.Formats, t.formats...)
		}
		session.Media = append(session.Media, m)
	}
	err := session.ChooseAudio(choice)
	s.timelines = slices.DeleteFunc(s.timelines, func(l timeline) bool { return l[0].track.Skipped != "" })
	return err
}

// Streams lists the streams in order of appearance, skipped ones too.
func (s *Source) Streams() []Stream {
	streams := make([]Stream, len(s.matches))
	for i, m := range s.matches {
		streams[i] = Stream{m.track, m.start, m.end - m.start, m.packets}
	}
	return streams
}
