package audio_test

import (
	"runtime"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestNEONKernelUnderEmulation(t *testing.T) {
	if runtime.GOARCH == "arm64" {
		t.Skip("the resampler's own tests run it here")
	}
	testkit.Run(t, "env", "GOARCH=arm64", "CGO_ENABLED=0", "go", "test", "-trimpath", "-vet=off", "-exec", "qemu-aarch64",
		"-run", "TestKernelsAgree", "github.com/playoutd/playoutd/audio/internal/resample")
}
