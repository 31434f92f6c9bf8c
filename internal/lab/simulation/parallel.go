package simulation

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"
)

var errInterrupted = errors.New("interrupted")

// runAll runs every input, a few at once. The order of the results does not depend on that.
func runAll[In, Out any](ctx context.Context, inputs []In, run func(In) (Out, error)) ([]Out, error) {
	const mostAtOnce = 4 // each holds tens of megabytes
	results, errs := make([]Out, len(inputs)), make([]error, len(inputs))
	places := make(chan struct{}, min(runtime.GOMAXPROCS(0), mostAtOnce))
	var running sync.WaitGroup
	for i, input := range inputs {
		if places <- struct{}{}; ctx.Err() != nil {
			break
		}
		running.Go(func() {
			results[i], errs[i] = run(input)
			<-places
		})
	}
	running.Wait()
	if ctx.Err() != nil {
		return nil, errInterrupted
	}
	return results, cmp.Or(errs...)
}
