// Package sdp reads and writes session descriptions (RFC 8866).
//
// The reader checks only what is used, and skips a bad track with the reason.
// The libraries' readers refuse a whole file for one bad line, or for its
// letter case or order, so this one is written by hand.
package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
	"github.com/playoutd/playoutd/internal/media"
)

// Session is a parsed description.
type Session struct {
	Media   []Media
	Control string // RTSP's URL for the whole
}

// Media is one m= line.
type Media struct {
	// Formats holds a track for each payload type, the playable ones first. It
	// is never empty.
	Formats []*media.Track
	Control string       // RTSP's URL for this line
	Profile string       // such as RTP/AVPF
	TTL     int          // of its multicast group, or zero
	Blocked []netip.Addr // senders that a source filter excludes
	// Duplicate is where a second copy of the same packets arrives (SMPTE 2022-7), or nil.
	Duplicate *Media
}

// Tracks returns each line's preferred format.
func (s Session) Tracks() []*media.Track {
	tracks := make([]*media.Track, len(s.Media))
	for i, m := range s.Media {
		tracks[i] = m.Formats[0]
	}
	return tracks
}

// Read parses a user's file.
func Read(path string) (Session, error) {
	text, err := textfile.Read(path, media.MaxSDPBytes)
	if err != nil {
		return Session{}, err
	}
	session, err := Parse(text)
	if err != nil {
		return Session{}, fmt.Errorf("%s: %w", path, err)
	}
	return session, nil
}

// Parse reads a description. It fails only if there are no tracks, or a limit is passed.
func Parse(text string) (Session, error) {
	if len(text) > media.MaxSDPBytes {
		return Session{}, fmt.Errorf("the SDP is larger than the limit of %d KiB", media.MaxSDPBytes>>10)
	}
	top, sections := split(text)
	if len(sections) == 0 {
		return Session{}, errors.New("it has no m= line, so it describes no track; use the SDP that the sender writes (ffmpeg: -sdp_file)")
	}
	if len(sections) > media.MaxTracks {
		return Session{}, fmt.Errorf("it has %d tracks and the limit is %d; remove the m= sections that are not needed", len(sections), media.MaxTracks)
	}
	session := Session{Control: top.last("control")}
	for _, s := range sections {
		session.Media = append(session.Media, s.media(top, sections))
	}
	session.Media = foldDuplicates(top, sections, session.Media)
	return session, nil
}

// Unplayable is the error of a stream that has no playable track. Its text gives the reasons.
type Unplayable []*media.Track

func (tracks Unplayable) Error() string {
	var reasons []string
	for _, track := range tracks {
		if !slices.Contains(reasons, track.Skipped) && len(reasons) < 4 {
			reasons = append(reasons, track.Skipped)
		}
	}
	return "no track can be played: " + strings.Join(reasons, "; ")
}

// Playable returns nil if some track can play, and else Unplayable.
func Playable(tracks []*media.Track) error {
	if slices.ContainsFunc(tracks, func(t *media.Track) bool { return t.Skipped == "" }) {
		return nil
	}
	return Unplayable(tracks)
}
