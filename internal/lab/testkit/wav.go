package testkit

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"os"
	"slices"
	"testing"
)

// Sound is interleaved samples with full scale at 1.
type Sound struct {
	Rate, Channels int
	Samples        []float32
}

// ReadWAV reads a file that --audio wav:PATH wrote or is still writing.
func ReadWAV(t testing.TB, path string) Sound {
	t.Helper()
	b, err := os.ReadFile(path)
	Must(t, err)
	if len(b) == 0 { // it has only just been made
		return Sound{Rate: 48000, Channels: 1}
	}
	le := binary.LittleEndian
	if len(b) < 44 || string(b[:4])+string(b[8:16])+string(b[36:40]) != "RIFFWAVEfmt data" || le.Uint16(b[34:]) != 16 {
		t.Fatalf("%s is not a plain 16-bit WAV file", path)
	}
	size := int64(le.Uint32(b[40:]))
	if size > int64(len(b)-44) {
		t.Fatalf("%s claims %d bytes of sound and has %d", path, size, len(b)-44)
	}
	s := Sound{Rate: int(le.Uint32(b[24:])), Channels: int(le.Uint16(b[22:])), Samples: make([]float32, size/2)}
	for i := range s.Samples {
		s.Samples[i] = float32(int16(le.Uint16(b[44+2*i:]))) / 32768
	}
	return s
}

// Seconds returns the length, silence included.
func (s Sound) Seconds() float64 { return float64(len(s.Samples)/s.Channels) / float64(s.Rate) }

// Tone is the strongest frequency in a channel.
type Tone struct {
	Hz      float64
	Level   float64 // peak amplitude, with full scale at 1
	Seconds float64 // how long it sounds in all
}

// Tone returns the dominant tone of a channel, counted from 0, or the zero Tone
// for silence. It takes the median over stretches of about 40 ms that hold
// sound, so gaps and fades do not sway it.
func (s Sound) Tone(channel int) Tone {
	const silence = 0.001
	block := make([]complex128, 1<<int(math.Round(math.Log2(float64(s.Rate)/25))))
	var pitches, levels []float64
	for rest := s.Samples; len(rest) >= len(block)*s.Channels; rest = rest[len(block)*s.Channels:] {
		for i := range block {
			hann := 1 - math.Cos(2*math.Pi*float64(i)/float64(len(block)))
			block[i] = complex(hann*float64(rest[i*s.Channels+channel]), 0)
		}
		if bin, level := strongest(block); level > silence {
			pitches, levels = append(pitches, bin*float64(s.Rate)/float64(len(block))), append(levels, level)
		}
	}
	if len(pitches) == 0 {
		return Tone{}
	}
	slices.Sort(levels)
	slices.Sort(pitches)
	tone := Tone{Hz: pitches[len(pitches)/2], Level: levels[len(levels)/2]}
	for _, hz := range pitches {
		if math.Abs(hz-tone.Hz) < 10 {
			tone.Seconds += float64(len(block)) / float64(s.Rate)
		}
	}
	return tone
}

// strongest interpolates the highest peak in the spectrum of a Hann-windowed block.
func strongest(block []complex128) (bin, level float64) {
	spectrum := make([]complex128, len(block))
	fft(spectrum, block, 1)
	peak, height := 1, 0.0
	for k := 1; k < len(block)/2; k++ {
		if h := cmplx.Abs(spectrum[k]); h > height {
			peak, height = k, h
		}
	}
	below, above := cmplx.Abs(spectrum[peak-1]), cmplx.Abs(spectrum[peak+1])
	offset := 2 * (above - below) / (below + 2*height + above + 1e-30)
	level = 2 * height / float64(len(block))
	if offset != 0 {
		level *= (1 - offset*offset) * math.Pi * offset / math.Sin(math.Pi*offset)
	}
	return float64(peak) + offset, level
}

// fft transforms every stride-th value of in. The length of out is a power of two.
func fft(out, in []complex128, stride int) {
	half := len(out) / 2
	if half == 0 {
		out[0] = in[0]
		return
	}
	fft(out[:half], in, 2*stride)
	fft(out[half:], in[stride:], 2*stride)
	turn, twiddle := cmplx.Rect(1, -math.Pi/float64(half)), complex(1, 0)
	for k := range half {
		odd := twiddle * out[half+k]
		out[k], out[half+k] = out[k]+odd, out[k]-odd
		twiddle *= turn
	}
}
