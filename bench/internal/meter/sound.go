package meter

import (
	"encoding/binary"
	"math"
	"math/cmplx"
)

const (
	// The programme repeats after loopSeconds. A position is taken as the latest
	// that is not more than a second ahead of the sender.
	loopSeconds = 8
	sampleRate  = 48000
	fullScale   = 32767

	// The left channel is a pure tone, in which any fault shows.
	toneHz, toneLevel = 997, 0.5
	// The right channel is four tones whose phases give the position, as the scales of a vernier do.
	vernierLevel  = 0.1
	vernierWindow = 1200
)

var vernierHz = [4]float64{2000, 2400, 2800.125, 3204.25}

// scales are sums of the tones' phases that turn at 0.125, 4, 400 and 2000 Hz.
var scales = [...][4]float64{{1, -2, 1, 0}, {0, 1, -2, 1}, {-1, 1, 0, 0}, {1, 0, 0, 0}}

// makeSound returns one loop of the programme as stereo L16.
func makeSound() (l16 []byte) {
	for i := range loopSeconds * sampleRate {
		angle := 2 * math.Pi * float64(i) / sampleRate
		channels := [2]float64{toneLevel * math.Sin(toneHz*angle)}
		for _, hz := range vernierHz {
			channels[1] += vernierLevel * math.Cos(hz*angle)
		}
		for _, sample := range channels {
			l16 = binary.BigEndian.AppendUint16(l16, uint16(int16(math.Round(sample*fullScale))))
		}
	}
	return l16
}

// vernierProbes pick out each tone's amplitude and its phase at the window's middle.
var vernierProbes = func() (probes [4][vernierWindow]complex128) {
	for k, hz := range vernierHz {
		for i := range probes[k] {
			fromMiddle := float64(i - vernierWindow/2)
			weight := math.Pow(math.Cos(math.Pi*fromMiddle/vernierWindow), 4) * 16 / 3 / vernierWindow
			probes[k][i] = cmplx.Rect(weight, -2*math.Pi*hz*fromMiddle/sampleRate)
		}
	}
	return probes
}()

// readVernier returns the position in the loop of a window's middle, if the window is undamaged.
func readVernier(window []float64) (position float64, ok bool) {
	var turns, levels [4]float64
	for k := range turns {
		var sum complex128
		for i, probe := range &vernierProbes[k] {
			sum += probe * complex(window[i], 0)
		}
		turns[k], levels[k] = cmplx.Phase(sum)/(2*math.Pi), cmplx.Abs(sum)
	}
	for _, scale := range scales {
		var hz, reading float64
		for k, weight := range scale {
			hz, reading = hz+weight*vernierHz[k], reading+weight*turns[k]
		}
		position += math.Remainder(reading-hz*position, 1) / hz
	}
	for k, hz := range vernierHz {
		if math.Abs(levels[k]/vernierLevel-1) > 0.03 || math.Abs(math.Remainder(turns[k]-hz*position, 1)) > 0.001 {
			return 0, false
		}
	}
	return position, true
}

// unloop turns a position in the loop, found at some time, into one in the programme.
func unloop(position, at float64) float64 {
	return position + loopSeconds*math.Floor((at+1-position)/loopSeconds)
}
