package ffmpeg

import (
	"sync/atomic"
	"time"
)

// watchedEngine runs a hardware decoder's calls in another goroutine. A stalled
// driver can hold one for ever, and all that we can do is leave it behind.
type watchedEngine struct {
	engine    videoEngine
	patience  time.Duration
	timer     *time.Timer
	calls     chan engineCall
	results   chan engineResult
	abandoned bool
	closed    atomic.Bool // the driver has let go
	unit      []byte      // a copy, as an abandoned call outlasts the loan
}

type engineCall struct {
	receive, flush bool
	data           []byte
	pts            int64
}

type engineResult struct {
	frame  *avFrame
	status status
}

func watch(engine videoEngine, patience time.Duration) *watchedEngine {
	w := &watchedEngine{
		engine: engine, patience: patience, timer: time.NewTimer(patience),
		calls: make(chan engineCall), results: make(chan engineResult, 1), unit: make([]byte, 0, 512<<10),
	}
	go w.serve()
	return w
}

func (w *watchedEngine) serve() {
	defer close(w.results)
	defer w.closed.Store(true)
	defer w.engine.close()
	for call := range w.calls {
		var result engineResult
		switch {
		case call.receive:
			result.frame, result.status = w.engine.receive()
		case !call.flush:
			result.status = w.engine.send(call.data, call.pts)
		case !w.engine.flush():
			result.status = unsupported
		}
		w.results <- result
	}
}

func (w *watchedEngine) await() engineResult {
	w.timer.Reset(w.patience)
	defer w.timer.Stop()
	select {
	case result := <-w.results:
		return result
	case <-w.timer.C:
		w.abandoned = true
		return engineResult{status: stuck}
	}
}

func (w *watchedEngine) send(data []byte, pts int64) status {
	if w.abandoned {
		return stuck
	}
	w.unit = append(w.unit[:0], data...)
	w.calls <- engineCall{data: w.unit, pts: pts}
	return w.await().status
}

func (w *watchedEngine) receive() (*avFrame, status) {
	if w.abandoned {
		return nil, stuck
	}
	w.calls <- engineCall{receive: true}
	result := w.await()
	return result.frame, result.status
}

func (w *watchedEngine) flush() bool {
	if w.abandoned {
		return false
	}
	w.calls <- engineCall{flush: true}
	return w.await().status == done
}

func (w *watchedEngine) close() {
	close(w.calls)
	if !w.abandoned {
		w.await()
	}
}
