package card

/*
#cgo pkg-config: portaudio-2.0
void install_callback(void);
void aim_callback(void *ring, int bits, double delay);
*/
import "C"

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/gordonklaus/portaudio"

	"github.com/playoutd/playoutd/audio/internal/ring"
)

const usualBuffer = 40 * time.Millisecond

// Period returns how much a card should take at once, for a buffer that may be zero.
func Period(buffer time.Duration) time.Duration {
	if cmp.Or(buffer, usualBuffer) < usualBuffer {
		return 2 * time.Millisecond
	}
	return 10 * time.Millisecond
}

// stream is a running PortAudio stream and the ring that it drains.
type stream struct {
	*portaudio.Stream
	ring *ring.Ring
}

// startStream plays a new ring, laid out in memory, on an ALSA device.
func startStream(name string, f format, buffer time.Duration, memory *os.File) (_ *stream, err error) {
	r, err := ring.Create(memory, f.Rate, f.Channels)
	if err != nil {
		return nil, err
	}
	if err := defineAlias(name); err != nil {
		return nil, err
	}
	if err := portaudio.Initialize(); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = portaudio.Terminate() // also closes the stream
		}
	}()
	devices, err := portaudio.Devices()
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(devices, func(d *portaudio.DeviceInfo) bool { return d.Name == alias })
	if i < 0 {
		return nil, errors.New("PortAudio cannot use it")
	}

	// The binding takes the sample format from the type of a Go callback. Ours runs in its place.
	var signature any = func([]int32) {}
	if f.Bits == 16 {
		signature = func([]int16) {}
	}
	C.install_callback()
	latency := max(cmp.Or(buffer, usualBuffer)-Period(buffer), Period(buffer)) // PortAudio adds a period
	s, err := portaudio.OpenStream(portaudio.StreamParameters{
		Output:          portaudio.StreamDeviceParameters{Device: devices[i], Channels: f.Channels, Latency: latency},
		SampleRate:      float64(f.Rate),
		FramesPerBuffer: f.Period, // always the card's own, so that no adapter comes between
		Flags:           portaudio.ClipOff | portaudio.DitherOff,
	}, signature)
	if err != nil {
		return nil, err
	}
	C.aim_callback(r.Pointer(), C.int(f.Bits), C.double(s.Info().OutputLatency.Seconds()))
	return &stream{s, r}, s.Start()
}
