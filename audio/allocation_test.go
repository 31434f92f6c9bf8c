package audio

import (
	"path/filepath"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
)

func TestTheWayToTheDeviceAllocatesNothing(t *testing.T) {
	device, err := openPaced(Options{Device: "wav:" + filepath.Join(t.TempDir(), "out.wav")}, 48000, 2)
	testkit.Must(t, err)
	defer device.file.close()
	mixer, err := NewMixer(1, 2, "")
	testkit.Must(t, err)
	out, concealer, resampler := &Output{ring: device.ring}, NewConcealer(1, 44100), NewResampler(1, 44100, 48000)
	tone, in, resampled, mixed := tones(44100, 500, 997), make([]float32, 500), make([]float32, 480), make([]float32, 960)

	allocations := allocs.Count(func() {
		for i := range 20 {
			resampler.SetStep(0.91875 + float64(i)*1e-5)
			block := in[:copy(in, tone[:resampler.Need(480)])]
			[]func([]float32){concealer.Pass, concealer.Conceal, concealer.Pass, concealer.FadeOut}[i%4](block)
			resampler.Process(block, resampled)
			mixer.Mix(resampled, mixed)
			out.SetGain(0.5)
			out.WriteAt(out.Taken()+10, mixed)
			testkit.Must(t, device.present(0))
			if _, ok := out.NextPosition(); !ok || out.Err() != nil {
				t.Error("the device did not play")
			}
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
