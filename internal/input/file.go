package input

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/pcap"
	"github.com/playoutd/playoutd/internal/input/rtpudp"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sdp"
)

// fileKind is what a file holds.
type fileKind int

const (
	sdpFile fileKind = iota
	captureFile
	mediaFile
)

func openFile(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	path := pathOf(name)
	kind, err := kindOf(path)
	switch {
	case err != nil:
		return nil, err
	case kind == sdpFile:
		return openSDP(path, input, log)
	case kind == captureFile:
		return openCapture(path, input, log)
	}
	return openMediaFile(path, input)
}

// SDPPath reports whether a source is an SDP file, and returns its path.
func SDPPath(name string) (path string, ok bool) {
	path = pathOf(strings.TrimSpace(name))
	kind, err := kindOf(path)
	return path, err == nil && kind == sdpFile
}

// IsLive says whether a source comes from the network, and so runs whether or not it is played.
func IsLive(name string) bool {
	_, isSDP := SDPPath(name)
	scheme := schemeOf(strings.TrimSpace(name))
	return isSDP || scheme != "" && scheme != "file"
}

// RefusePipe returns an error for a pipe or a device, whose opening may wait for ever.
func RefusePipe(name string) error {
	path := pathOf(strings.TrimSpace(name))
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return fmt.Errorf("%s is a pipe or a device, which can be read only once; name a plain file or an address", path)
	}
	return nil
}

// pathOf takes a path or a file:// URL.
func pathOf(name string) string {
	if u, err := url.Parse(name); err == nil && schemeOf(name) == "file" {
		return u.Path
	}
	return name
}

func kindOf(path string) (fileKind, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return 0, fmt.Errorf("%s does not exist; name an SDP file, a capture, a media file or a URL such as rtp://@:5004", Redact(path))
	case err != nil:
		return 0, err
	case info.IsDir():
		return 0, fmt.Errorf("%s is a folder; name a file in it", path)
	case !info.Mode().IsRegular(): // a pipe can be read only once
		return sdpFile, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, 1024))
	if err != nil {
		return 0, err
	}
	if pcap.Is(head) {
		return captureFile, nil
	}
	// Text is taken for an SDP, so that its faults are explained as an SDP's.
	text, err := textfile.Decode(head)
	if strings.EqualFold(filepath.Ext(path), ".sdp") || err == nil && !strings.ContainsAny(text, "\x01\x02\x03\x04\x05\x06\x07\x08") {
		return sdpFile, nil
	}
	return mediaFile, nil
}

func openSDP(path string, input config.Input, log *slog.Logger) (media.Source, error) {
	session, err := readPlayable(path, input.AudioTrack)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(session.Tracks(), func(t *media.Track) bool { return t.Skipped == "" && t.RTP.Port() != 0 }) {
		return nil, fmt.Errorf("%s gives port 0 for its tracks, as an RTSP server does; play the rtsp:// URL, or put the ports in its m= lines", path)
	}
	for _, m := range session.Media {
		if m.Formats[0].RTP.Port() == 0 {
			m.Skip(media.TurnedOff)
		}
	}
	return &rtpudp.Source{Media: session.Media, Interface: input.Interface, Log: log}, nil
}

func openCapture(path string, input config.Input, log *slog.Logger) (media.Source, error) {
	var given *sdp.Session
	if input.SDP != "" {
		session, err := readPlayable(input.SDP, "")
		if err != nil {
			return nil, err
		}
		given = &session
	}
	source, err := pcap.Open(path, given, input.AudioTrack, log)
	if err != nil {
		return nil, err
	}
	source.Loop = input.Loop
	return source, nil
}

func readPlayable(path, audioTrack string) (sdp.Session, error) {
	session, err := sdp.Read(path)
	if err != nil {
		return session, err
	}
	if err := cmp.Or(session.ChooseAudio(audioTrack), sdp.Playable(session.Tracks())); err != nil {
		return session, fmt.Errorf("%s: %w", path, err)
	}
	return session, nil
}
