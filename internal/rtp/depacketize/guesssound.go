package depacketize

import (
	"cmp"
	"encoding/hex"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// isFramed reports whether every payload that claims to begin a frame does, and several do.
func isFramed(packets []media.Packet, codec media.Codec, split func([]byte) ([]byte, bool)) bool {
	frames := 0
	for _, p := range packets {
		if reserved := p.Payload[0] &^ 3; reserved != 0 {
			return false
		}
		if data, first := split(p.Payload); first {
			if _, ok := bitstream.ParseAudioHeader(codec, data); !ok {
				return false
			}
			frames++
		}
	}
	return frames >= 3
}

func describeAC3(packets []media.Packet) *media.Track {
	for _, p := range packets {
		data, _ := splitAC3(p.Payload)
		if h, ok := bitstream.ParseAudioHeader(media.AC3, data); ok {
			return &media.Track{Encoding: "AC3", ClockRate: h.SampleRate, Channels: h.Channels}
		}
	}
	return nil
}

// recogniseAMR tries each band and packing for one whose tables of contents give
// the payloads' exact lengths, and whose frames fill the time between them.
func recogniseAMR(packets []media.Packet) *media.Track {
	for _, encoding := range []string{"AMR", "AMR-WB"} {
		for _, aligned := range []string{"1", "0"} {
			t := &media.Track{Encoding: encoding, Params: map[string]string{"octet-align": aligned}}
			Resolve(t)
			a := newAMR(t)
			exact := every(packets, func(payload []byte) bool {
				count, frames, bits := a.measure(payload)
				return count > 0 && frames.Left()-bits < 8
			})
			if exact && fillsTime(packets, a, t.ClockRate/amrFramesPerSecond) {
				return t
			}
		}
	}
	return nil
}

// fillsTime allows for the pauses in speech, which last whole frames.
func fillsTime(packets []media.Packet, a *amr, frameTicks int) bool {
	fitting := 0
	for before, p := range inSequence(packets) {
		count, _, _ := a.measure(before.Payload)
		if step := int(int32(p.Timestamp - before.Timestamp)); step >= count*frameTicks && (step+1)%frameTicks <= 2 {
			fitting++
		}
	}
	return fitting >= enough
}

// recogniseByRate tries the formats whose payloads do not give their clock rate.
func recogniseByRate(packets []media.Packet) *media.Track {
	rate := measureRate(packets)
	if rate == 0 {
		return nil
	}
	if t := recogniseAAC(packets, rate); t != nil {
		return t
	}
	if t := recogniseLATM(packets, rate); t != nil {
		return t
	}
	return recognisePCM(packets, rate)
}

// spans reports whether each payload lasts, by ticks, until the next begins.
func spans(packets []media.Packet, ticks func(payload []byte) int) bool {
	fitting, all := 0, 0
	for before, p := range inSequence(packets) {
		// Senders round their timestamps, and some pause.
		if n := ticks(before.Payload); n > 0 && math.Abs(float64(int32(p.Timestamp-before.Timestamp))-float64(n)) <= 1 {
			fitting++
		}
		all++
	}
	return fitting >= enough && fitting >= all*7/8
}

// measureRate returns the usual sample rate at which the timestamps run, or zero.
// It measures between the earliest arrivals of each half, which jitter spares.
func measureRate(packets []media.Packet) int {
	const tolerance = 0.03 // well within half the step from 44.1 to 48 kHz
	if n := len(packets); n < enough || n < 4*enough && packets[n-1].Arrived.Sub(packets[0].Arrived) < 2*time.Second {
		return 0
	}
	first, half := packets[0], len(packets)/2
	for _, rate := range []int{8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 192000} {
		seconds := func(p media.Packet) float64 { return float64(int32(p.Timestamp-first.Timestamp)) / float64(rate) }
		delay := [2]float64{math.Inf(1), math.Inf(1)}
		for i, p := range packets {
			delay[min(i/half, 1)] = min(delay[min(i/half, 1)], p.Arrived.Sub(first.Arrived).Seconds()-seconds(p))
		}
		if math.Abs(delay[1]-delay[0]) < tolerance*seconds(packets[half]) {
			return rate
		}
	}
	return 0
}

// recogniseAAC knows AAC-hbr by AU sizes that add up, and takes it for AAC-LC.
func recogniseAAC(packets []media.Packet, rate int) *media.Track {
	layout, channels := auLayoutOf(&media.Track{}), 0
	fits := spans(packets, func(payload []byte) int {
		headers, bits, data, ok := layout.split(payload)
		size := 0
		for n := range bits / 16 {
			size += layout.readSize(&headers, n == 0)
		}
		if !ok || size != len(data) {
			return 0
		}
		channels = cmp.Or(aacChannels(data), channels)
		return bits / 16 * 1024
	})
	if !fits || channels == 0 {
		return nil
	}
	return &media.Track{Encoding: "MPEG4-GENERIC", ClockRate: rate, Channels: channels, Params: map[string]string{
		"mode": "AAC-hbr", "sizelength": "13", "indexlength": "3", "indexdeltalength": "3",
		"config": hex.EncodeToString(bitstream.MakeAACConfig(rate, channels)),
	}}
}

// recogniseLATM knows one frame a packet, with no config in band, by its length.
func recogniseLATM(packets []media.Packet, rate int) *media.Track {
	channels := 0
	fits := spans(packets, func(payload []byte) int {
		frame, rest := cutLATMFrame(payload)
		if len(frame) == 0 || len(rest) > 0 {
			return 0
		}
		channels = cmp.Or(aacChannels(frame), channels)
		return 1024
	})
	if !fits || channels == 0 {
		return nil
	}
	return &media.Track{Encoding: "MP4A-LATM", ClockRate: rate, Channels: channels, Params: map[string]string{"cpresent": "0"}}
}

// aacChannels reads a frame's first element: a single channel, a pair, or else zero.
func aacChannels(frame []byte) int {
	if len(frame) == 0 || frame[0]>>5 > 1 {
		return 0
	}
	return int(frame[0]>>5) + 1
}

// recognisePCM accepts only the one reading of the bytes that makes smooth
// waves, since any other would be noise at full volume.
func recognisePCM(packets []media.Packet, rate int) (found *media.Track) {
	for encoding, width := range map[string]int{"L16": 2, "L24": 3} {
		for channels := 1; channels <= media.MaxChannels; channels++ {
			stride := width * channels
			fits := spans(packets, func(payload []byte) int {
				if len(payload)%stride != 0 {
					return 0
				}
				return len(payload) / stride
			})
			if !fits || !isSmooth(packets, width, stride) {
				continue
			}
			if found != nil {
				return nil
			}
			found = &media.Track{Encoding: encoding, ClockRate: rate, Channels: channels}
		}
	}
	return found
}

// isSmooth reports whether each channel moves by far less than random bytes do.
func isSmooth(packets []media.Packet, width, stride int) bool {
	const limit = 20 // mean step of the top byte; random bytes give 85
	for channel := 0; channel < stride; channel += width {
		sum, steps := 0, 0
		for _, p := range packets {
			for i := channel + stride; i < len(p.Payload); i += stride {
				step := int(int8(p.Payload[i])) - int(int8(p.Payload[i-stride]))
				sum, steps = sum+max(step, -step), steps+1
			}
		}
		if sum >= limit*steps {
			return false
		}
	}
	return true
}
