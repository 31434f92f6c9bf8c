package packetize

import (
	"bytes"

	"github.com/playoutd/playoutd/internal/media/programme"
)

// RFC 2250, section 3.4:
//
//	|MBZ(5)|T|temporal reference(10)|AN|N|S|B|E|type(3)|FBV|BFC(3)|FFV|FFC(3)|
const (
	mpegHeaderSize                                = 4
	mpegHasSequence, mpegSliceBegin, mpegSliceEnd = 0x20, 0x10, 0x08
)

var (
	startCode     = []byte{0, 0, 1}
	pictureStart  = []byte{0, 0, 1, 0}
	sequenceStart = []byte{0, 0, 1, 0xb3}
)

func setUpMPEGVideo(p *Packetizer) error {
	p.track.Encoding, p.track.PayloadType, p.cut = "MPV", 32, cutMPEGVideo
	return nil
}

// cutMPEGVideo keeps slices whole where they fit, so that a loss spoils few.
func cutMPEGVideo(p *Packetizer, unit *programme.Unit) {
	header := mpegPictureHeader(unit.Data)
	if unit.Key && !bytes.Contains(unit.Data, sequenceStart) && bytes.HasPrefix(p.track.Config, sequenceStart) {
		p.addPieces(p.track.Config, header[:]...)[0].header[2] |= mpegHasSequence
	}
	for data := unit.Data; len(data) > 0; {
		run := data[:wholeSlices(data, MaxPayload-mpegHeaderSize)]
		pieces := p.addPieces(run, header[:]...)
		pieces[0].header[2] |= mpegSliceBegin
		pieces[len(pieces)-1].header[2] |= mpegSliceEnd
		if bytes.HasPrefix(run, sequenceStart) {
			pieces[0].header[2] |= mpegHasSequence
		}
		data = data[len(run):]
	}
}

// wholeSlices returns the length up to the last start code within room, or
// else up to the first beyond it.
func wholeSlices(data []byte, room int) int {
	if len(data) <= room {
		return len(data)
	}
	if last := bytes.LastIndex(data[:room], startCode); last > 0 {
		return last
	}
	if next := bytes.Index(data[1:], startCode); next >= 0 {
		return next + 1
	}
	return len(data)
}

// mpegPictureHeader copies the fields of the picture's own header.
func mpegPictureHeader(data []byte) (header [mpegHeaderSize]byte) {
	_, h, found := bytes.Cut(data, pictureStart)
	if !found || len(h) < 5 {
		return header
	}
	const predicted, bidirectional = 2, 3
	kind := h[1] >> 3 & 7
	header = [mpegHeaderSize]byte{h[0] >> 6, h[0]<<2 | h[1]>>6, kind}
	if kind == predicted || kind == bidirectional {
		header[3] = h[3]&7<<1 | h[4]>>7
	}
	if kind == bidirectional {
		header[3] |= h[4] << 1 & 0xf0
	}
	return header
}
