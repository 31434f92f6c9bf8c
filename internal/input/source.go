// Package input turns what a user names into a media.Source.
package input

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/playoutd/playoutd/internal/base/redact"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/input/pcap"
	"github.com/playoutd/playoutd/internal/input/rtsp"
	"github.com/playoutd/playoutd/internal/media"
)

// opener makes one kind of source from its whole name.
type opener func(name string, input config.Input, log *slog.Logger) (media.Source, error)

// schemes holds the opener of each URL scheme. Other files may add to it in init.
var schemes = map[string]opener{"rtp": openAddress, "udp": openAddress, "rtsp": openRTSP, "rtsps": openRTSP}

var schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]*)://`)

// Open chooses a source by a URL's scheme or by a file's content. It checks what
// it can without opening a socket, and its errors hold no password. The source
// may be run again after Run has returned. With input.Record, it also records.
func Open(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	name, log = strings.TrimSpace(name), cmp.Or(log, slog.New(slog.DiscardHandler))
	open, err := openerOf(name)
	if err != nil {
		return nil, err
	}
	source, err := open(name, input, log)
	if err != nil || input.Record == "" {
		return source, redact.Error(err)
	}
	return pcap.Record(source, input.Record, append([]string{pathOf(name), input.SDP}, input.Fallback...), log)
}

func openRTSP(name string, input config.Input, log *slog.Logger) (media.Source, error) {
	source, err := rtsp.New(name, input, log)
	if err != nil {
		return nil, err
	}
	return source, nil
}

func openerOf(name string) (opener, error) {
	scheme := schemeOf(name)
	switch open := schemes[scheme]; {
	case name == "":
		return nil, errors.New("no source is given; name an SDP file, a URL, a capture or a media file")
	case open != nil:
		return open, nil
	case scheme == "" || scheme == "file":
		return openFile, nil
	}
	known := strings.Join(slices.Sorted(maps.Keys(schemes)), "://, ")
	return nil, fmt.Errorf("%s:// is not supported; use a file or one of %s://", scheme, known)
}

// schemeOf returns a URL's scheme in lower case, and nothing for a path.
func schemeOf(name string) string {
	if match := schemePattern.FindStringSubmatch(name); match != nil {
		return strings.ToLower(match[1])
	}
	return ""
}
