package allocs_test

import (
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
)

var (
	tiny  *byte
	large []byte
)

func TestCount(t *testing.T) {
	ask, done := make(chan struct{}), make(chan struct{})
	defer close(ask)
	go func() {
		for range ask {
			large = make([]byte, 100)
			done <- struct{}{}
		}
	}()
	for name, c := range map[string]struct {
		f         func()
		allocates bool
	}{
		"nothing":           {func() {}, false},
		"one byte":          {func() { tiny = new(byte) }, true},
		"a megabyte":        {func() { large = make([]byte, 1<<20) }, true},
		"another goroutine": {func() { ask <- struct{}{}; <-done }, true},
	} {
		if n := allocs.Count(c.f); (n > 0) != c.allocates {
			t.Errorf("%s: %d allocations", name, n)
		}
	}
}
