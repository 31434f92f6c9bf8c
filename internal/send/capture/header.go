package capture

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

const decodeAdvice = "decode it first, as in: ffmpeg -i FILE -f wav - | playoutd serve -"

// readHeader takes the format from a WAV header. Without one the bytes are raw
// samples, unless they are plainly coded, which would play as noise at full scale.
func readHeader(in *bufio.Reader) (Flags, error) {
	head, _ := in.Peek(3*188 + 1) // what there is of it
	if len(head) == 0 {
		return Flags{}, errors.New("it is empty; pipe sound into it")
	}
	if bytes.HasPrefix(head, []byte("RIFF")) || bytes.HasPrefix(head, []byte("RF64")) {
		return readWAV(in)
	}
	coded := len(head) > 3*188 && head[0] == 0x47 && head[188] == 0x47 && head[2*188] == 0x47 && head[3*188] == 0x47 && head[2] != 0x47
	for _, magic := range []string{"ID3", "OggS", "fLaC", "FLV", "FORM", "\x1a\x45\xdf\xa3", "nut/", "YUV4", "\x00\x00\x00\x01\x67"} {
		coded = coded || bytes.HasPrefix(head, []byte(magic))
	}
	if coded || bytes.HasPrefix(head[min(4, len(head)):], []byte("ftyp")) {
		return Flags{}, errors.New("it is neither WAV nor raw samples; " + decodeAdvice)
	}
	return Flags{}, nil
}

// readWAV reads up to the samples. It ignores their length, which a writer to a pipe cannot know.
func readWAV(in *bufio.Reader) (f Flags, err error) {
	const integer, float, extensible = 1, 3, 0xfffe
	le := binary.LittleEndian
	for skip, chunks := 12, 0; chunks < 32; chunks++ {
		_, _ = in.Discard(skip) // Peek fails too
		chunk, err := in.Peek(8)
		if err != nil {
			break
		}
		size := int(min(le.Uint32(chunk[4:]), 1<<24))
		skip = 8 + size + size%2
		switch string(chunk[:4]) {
		case "fmt ":
			if chunk, err = in.Peek(8 + min(size, 26)); err != nil || size < 16 {
				continue
			}
			tag := le.Uint16(chunk[8:])
			if tag == extensible && size >= 26 {
				tag = le.Uint16(chunk[32:])
			}
			f.Format = fmt.Sprintf("%s%dle", map[uint16]string{integer: "s", float: "f"}[tag], le.Uint16(chunk[22:]))
			f.Channels, f.Rate = int(le.Uint16(chunk[10:])), int(le.Uint32(chunk[12:]))
		case "data":
			if sampleBytes[f.Format] == 0 || f.Rate == 0 || f.Channels == 0 {
				return f, errors.New("its WAV is not PCM of 16 to 32 bits; " + decodeAdvice)
			}
			_, err := in.Discard(8)
			return f, err
		}
	}
	return f, errors.New("its WAV header is cut short or damaged")
}
