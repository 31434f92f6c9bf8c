package depacketize

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
)

// maxClockRate leaves a 32-bit timestamp some minutes between wraps.
const maxClockRate = 10_000_000

// Resolve completes a track from what its SDP says: Encoding, ClockRate,
// Channels and Params, or only a static PayloadType. It sets Kind, Codec,
// ClockRate, SampleRate, Channels and Config, or else Skipped. An encoding name
// overrules a static type. A track that is skipped already stays so.
func Resolve(t *media.Track) {
	if err := resolve(t); err != nil && t.Skipped == "" {
		t.Skipped = err.Error()
	}
	t.Kind = cmp.Or(t.Kind, media.Other)
}

func resolve(t *media.Track) error {
	t.Encoding = strings.ToUpper(strings.TrimSpace(t.Encoding))
	if static, ok := staticTypes[t.PayloadType]; ok && (t.Encoding == "" || t.Encoding == static.encoding && t.ClockRate == 0) {
		t.Kind, t.Encoding, t.ClockRate = static.kind, static.encoding, static.clockRate
		t.Channels = cmp.Or(t.Channels, static.channels)
	}
	if t.Encoding == "" {
		return fmt.Errorf("payload type %d does not say what it carries: describe it with an a=rtpmap line in an SDP file", t.PayloadType)
	}
	f, ok := formatOf(t)
	if !ok {
		return unsupported(t)
	}
	t.Kind, t.Codec, t.ClockRate = f.kind, f.codec, cmp.Or(t.ClockRate, f.clockRate)
	if t.Kind == media.Audio {
		t.SampleRate, t.Channels = t.ClockRate, cmp.Or(t.Channels, 1)
	} else {
		t.Channels = 0
	}
	if f.configure != nil {
		if err := f.configure(t); err != nil {
			return err
		}
	}
	return checkLimits(t)
}

func unsupported(t *media.Track) error {
	switch t.Kind {
	case media.Audio:
		return fmt.Errorf("the audio format %.40q is not supported: set the sender to AAC, Opus, G.711 or L16", t.Encoding)
	case media.Video:
		return fmt.Errorf("the video format %.40q is not supported: set the sender to H.264 or H.265", t.Encoding)
	}
	return fmt.Errorf("%.40q is neither sound nor picture", t.Encoding)
}

func checkLimits(t *media.Track) error {
	switch {
	case t.ClockRate == 0:
		return fmt.Errorf("%s has no clock rate: give it in the a=rtpmap line, as in %[1]s/48000", t.Encoding)
	case t.SampleRate != 0 && (t.SampleRate < media.MinSampleRate || t.SampleRate > media.MaxSampleRate):
		return fmt.Errorf("a sample rate of %d Hz is not supported: send %d to %d Hz", t.SampleRate, media.MinSampleRate, media.MaxSampleRate)
	case t.ClockRate < 0 || t.ClockRate > maxClockRate:
		return fmt.Errorf("a clock rate of %d Hz is not supported: correct the a=rtpmap line (video uses 90000)", t.ClockRate)
	case t.Channels < 0 || t.Channels > media.MaxChannels:
		return fmt.Errorf("%d channels are not supported: send 1 to %d", t.Channels, media.MaxChannels)
	}
	return nil
}

var errInterleaved = errors.New("interleaved packets are not supported: turn interleaving off at the sender")

// number returns a format parameter, or zero if it is absent or not a count.
func number(t *media.Track, name string) int {
	n, err := strconv.ParseUint(strings.TrimSpace(t.Params[name]), 10, 30)
	if err != nil {
		return 0
	}
	return int(n)
}

// hexConfig returns as much of the config parameter as is hexadecimal.
func hexConfig(t *media.Track) []byte {
	config, _ := hex.DecodeString(strings.Trim(t.Params["config"], `" `))
	return config
}
