package ffmpeg

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// surroundOpus has the usual stream count, coupled count and mapping, by channels.
var surroundOpus = map[int]string{
	3: "2,1,0,2,1", 4: "2,2,0,1,2,3", 5: "3,2,0,4,1,2,3", 6: "4,2,0,4,1,2,3,5",
	7: "4,3,0,4,1,2,3,5,6", 8: "5,3,0,6,1,2,3,4,5,7",
}

// opusHeader builds the identification header of RFC 7845 section 5.1. It never
// asks to skip samples, since timestamps count them all.
func opusHeader(track *media.Track, channels int) ([]byte, error) {
	const magic, preSkipAt, familyAt = "OpusHead", 10, 18
	if bytes.HasPrefix(track.Config, []byte(magic)) && len(track.Config) > familyAt {
		header := bytes.Clone(track.Config)
		clear(header[preSkipAt:][:2])
		return header, nil
	}
	header := append([]byte(magic), 1, byte(channels), 0, 0, 0x80, 0xbb, 0, 0, 0, 0, 0)
	table := surroundOpus[channels]
	if mapping := track.Params["channel_mapping"]; mapping != "" {
		table = track.Params["num_streams"] + "," + track.Params["coupled_streams"] + "," + mapping
	} else if channels <= 2 {
		return header, nil
	}
	header[familyAt] = 1
	if channels > 8 {
		header[familyAt] = 255 // no speaker positions
	}
	fields := strings.Split(table, ",")
	for _, field := range fields {
		n, err := strconv.ParseUint(strings.TrimSpace(field), 10, 8)
		if err != nil || len(fields) != 2+channels {
			return nil, fmt.Errorf("%d-channel Opus needs num_streams, coupled_streams and a channel_mapping for each channel; correct the fmtp line", channels)
		}
		header = append(header, byte(n))
	}
	return header, nil
}
