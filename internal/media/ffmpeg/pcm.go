package ffmpeg

import (
	"unsafe"

	"github.com/playoutd/playoutd/internal/media"
)

// pcmFormat is a codec with a fixed number of bytes for each sample (RFC 3551, 3190).
type pcmFormat struct {
	bytes  int
	decode func(out []float32, in []byte)
}

// decodedFormat is that of a track that is media.Track.Decoded.
var decodedFormat = &pcmFormat{4, func(out []float32, in []byte) { copy(bytesOf(out), in) }}

func bytesOf(samples []float32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 4*len(samples))
}

var pcmFormats = map[media.Codec]*pcmFormat{
	media.L8: {1, func(out []float32, in []byte) {
		for i := range out {
			out[i] = float32(int(in[i])-128) / (1 << 7)
		}
	}},
	media.L16: {2, func(out []float32, in []byte) {
		for i := range out {
			out[i] = float32(int16(in[2*i])<<8|int16(in[2*i+1])) / (1 << 15)
		}
	}},
	media.L24: {3, func(out []float32, in []byte) {
		for i := range out {
			out[i] = float32(int32(in[3*i])<<24|int32(in[3*i+1])<<16|int32(in[3*i+2])<<8) / (1 << 31)
		}
	}},
	media.PCMA: {1, func(out []float32, in []byte) {
		for i := range out {
			out[i] = float32(expandALaw(in[i])) / (1 << 15)
		}
	}},
	media.PCMU: {1, func(out []float32, in []byte) {
		for i := range out {
			out[i] = float32(expandMuLaw(in[i])) / (1 << 15)
		}
	}},
}

// A G.711 byte is a sign, three bits of exponent and four of mantissa.
func expandALaw(b byte) int {
	b ^= 0x55
	size := int(b&15)<<4 + 8
	if exponent := b >> 4 & 7; exponent > 0 {
		size = (size + 256) << (exponent - 1)
	}
	if b&0x80 == 0 {
		return -size
	}
	return size
}

func expandMuLaw(b byte) int {
	const bias = 132
	b = ^b
	size := (int(b&15)<<3+bias)<<(b>>4&7) - bias
	if b&0x80 != 0 {
		return -size
	}
	return size
}

// decodePCM ignores a last sample frame that is cut short.
func (d *AudioDecoder) decodePCM(data []byte) error {
	out := d.extend(len(data) / (d.pcm.bytes * d.sound.Channels) * d.sound.Channels)
	if len(out) == 0 {
		return ErrDamaged
	}
	d.pcm.decode(out, data)
	return nil
}
