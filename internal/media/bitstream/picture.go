package bitstream

import "github.com/playoutd/playoutd/internal/media"

// PictureType is how a picture is predicted; zero if that is not known.
type PictureType byte

// The picture types.
const (
	I PictureType = 'I'
	P PictureType = 'P'
	B PictureType = 'B'
)

// Picture is what a piece of coded video tells of the picture it belongs to.
type Picture struct {
	// Known says that Key, Disposable and TemporalID mean something.
	Known bool
	// Starts says that the piece holds the picture's first coded data, and
	// Continues that this came earlier. Parameter sets and the like have neither.
	Starts, Continues bool
	// Key says that decoding can start here. Parameter sets count as key.
	Key bool
	// Disposable says that no picture refers to this one. In H.265, a single
	// piece can only vouch for the pictures of its own TemporalID.
	Disposable bool
	Type       PictureType
	TemporalID uint8
}

// HasData reports whether the piece holds coded picture data, not just headers.
func (p Picture) HasData() bool { return p.Starts || p.Continues }

// Merge adds what a later piece of the same picture tells.
func (p *Picture) Merge(next Picture) {
	switch {
	case !p.HasData() && next.HasData():
		key := p.Key
		*p = next
		// Headers repeated before a predicted picture do not make it a key.
		p.Key = next.Key || key && next.Type == I
	case !p.Known && next.Known && !p.HasData():
		*p = next
	case next.HasData() && next.Type != 0 && (p.Type == I || next.Type == B):
		p.Type = next.Type
	}
}

// role is an element's place in its frame.
type role byte

const (
	suffix role = iota // stays with whatever precedes it
	prefix             // goes with the next picture
	coded              // picture data
)

// element describes what lies between two start codes.
type element struct {
	Picture
	role role
}

// classify needs only the first few bytes of an element.
func classify(codec media.Codec, data []byte) element {
	if len(data) == 0 {
		return element{}
	}
	switch codec {
	case media.H264:
		return classifyH264(data[0], data[1:])
	case media.H265:
		if len(data) >= 2 {
			return classifyH265(data[0], data[1], data[2:])
		}
	case media.MPEGVideo:
		return classifyMPEGVideo(data)
	case media.MPEG4:
		return classifyMPEG4(data)
	}
	return element{}
}

// InspectElement describes one NAL unit, or in MPEG video what follows one
// start code, from its first 16 bytes or so.
func InspectElement(codec media.Codec, data []byte) Picture {
	return classify(codec, data).Picture
}

// Inspect describes a picture, or its beginning, in a codec with start codes:
// H.264, H.265 or MPEG-1, 2 or 4. It reads as far as the first coded data.
func Inspect(codec media.Codec, data []byte) Picture {
	var p Picture
	for !p.HasData() {
		i := IndexStartCode(data)
		if i < 0 {
			break
		}
		data = data[i+3:]
		p.Merge(InspectElement(codec, data))
	}
	return p
}
