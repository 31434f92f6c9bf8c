// Package contribution takes MPEG-TS from encoders, over SRT and RIST's main
// profile. libsrt and librist, through FFmpeg, repair it and restore its pace.
// It then goes the way of MPEG-TS over UDP, so it can also be relayed and recorded.
package contribution

import (
	"net/netip"
	"net/url"
	"strings"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/input/redial"
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/rtp/demux"
)

// pump delivers a connection's messages until it fails. The watchdog may be nil.
func pump(connection *ffmpeg.Connection, sink media.Sink, watchdog *redial.Watchdog) (heard bool, err error) {
	router, buffer := demux.Discover(sink, media.Track{}, nil), make([]byte, media.MaxPacketBytes)
	for {
		n, err := connection.Read(buffer)
		if err != nil {
			return heard, err
		}
		if heard = true; watchdog != nil {
			watchdog.Wait()
		}
		router.Deliver(0, buffer[:n], netip.AddrPort{}, monotime.Now())
	}
}

// optionsOf reads a URL's query as encoders write it: # and + are only themselves.
func optionsOf(name string) map[string]string {
	options := map[string]string{}
	_, query, _ := strings.Cut(name, "?")
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		key, value, _ := strings.Cut(pair, "=")
		if unescaped, err := url.PathUnescape(value); err == nil {
			value = unescaped
		}
		options[strings.ToLower(key)] = value
	}
	return options
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return address.IsLoopback() || strings.EqualFold(host, "localhost")
}
