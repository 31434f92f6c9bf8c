package depacketize

import (
	"cmp"
	"encoding/binary"
	"errors"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// auLayout holds the widths of the fields of an RFC 3640 AU header, in bits.
type auLayout struct {
	size, index, indexDelta, cts, dts, flags, auxiliary int
	constantSize                                        int // in bytes
}

func auLayoutOf(t *media.Track) auLayout {
	l := auLayout{
		size: number(t, "sizelength"), index: number(t, "indexlength"), indexDelta: number(t, "indexdeltalength"),
		cts: number(t, "ctsdeltalength"), dts: number(t, "dtsdeltalength"),
		flags:     number(t, "randomaccessindication") + number(t, "streamstateindication"),
		auxiliary: number(t, "auxiliarydatasizelength"), constantSize: number(t, "constantsize"),
	}
	if l == (auLayout{}) { // the mode fixes what careless senders leave out
		switch strings.ToLower(t.Params["mode"]) {
		case "aac-lbr":
			l = auLayout{size: 6, index: 2, indexDelta: 2}
		case "aac-hbr", "":
			l = auLayout{size: 13, index: 3, indexDelta: 3}
		}
	}
	return l
}

func (l *auLayout) check() error {
	if max(l.size, l.index, l.indexDelta, l.auxiliary) > 24 || max(l.cts, l.dts, l.flags) > 32 {
		return errors.New("the AU header fields are too wide: correct sizelength and its like in the a=fmtp line")
	}
	return nil
}

// split separates a payload's AU headers, which are so many bits long, from its frames.
func (l *auLayout) split(payload []byte) (headers bitstream.Reader, bits int, frames []byte, ok bool) {
	if l.size+l.index+l.indexDelta+l.cts+l.dts+l.flags > 0 {
		if len(payload) < 2 {
			return headers, 0, nil, false
		}
		bits = int(binary.BigEndian.Uint16(payload))
		end := 2 + (bits+7)/8
		if end > len(payload) {
			return headers, 0, nil, false
		}
		headers, payload = bitstream.NewReader(payload[2:end]), payload[end:]
	}
	r := bitstream.NewReader(payload)
	auxiliary := (l.auxiliary + r.Bits(l.auxiliary) + 7) / 8
	if auxiliary >= len(payload) {
		return headers, 0, nil, false
	}
	return headers, bits, payload[auxiliary:], true
}

// readSize reads one AU header.
func (l *auLayout) readSize(r *bitstream.Reader, first bool) int {
	size := cmp.Or(r.Bits(l.size), l.constantSize)
	if first {
		r.Bits(l.index)
	} else {
		r.Bits(l.indexDelta)
	}
	for _, width := range [...]int{l.cts, l.dts} {
		if width > 0 && r.Flag() {
			r.Bits(width)
		}
	}
	r.Bits(l.flags)
	return size
}
