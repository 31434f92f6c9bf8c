package depacketize

import (
	"bytes"

	"github.com/playoutd/playoutd/internal/media"
)

// AC-3: RFC 4184 section 4.1.1. E-AC-3 (RFC 4598) differs in that an FT of 1
// marks every fragment, not just the first.
//
//	+-------+------+------+
//	| MBZ:6 | FT:2 | NF:8 | whole frames if FT is 0, or a piece of one
//	+-------+------+------+

func openAC3(t *media.Track, _ Options) Depacketizer { return newCutAudio(t, splitAC3) }

var ac3SyncWord = []byte{0x0b, 0x77}

func splitAC3(payload []byte) (data []byte, first bool) {
	const wholeFrames, laterFragment = 0, 3
	if len(payload) < 2 {
		return nil, false
	}
	kind, data := payload[0]&3, payload[2:]
	return data, kind == wholeFrames || kind != laterFragment && bytes.HasPrefix(data, ac3SyncWord)
}
