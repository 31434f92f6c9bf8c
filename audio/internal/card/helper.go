package card

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/audio/internal/ring"
)

const (
	replyPatience = 20 * time.Second      // probing is slow on a small, busy board
	exitPatience  = 80 * time.Millisecond // for a helper to close its card
	spareLife     = 5 * time.Second       // how long a helper that found no card waits for the next try
	spareUses     = 600                   // bounds what ALSA's plug-ins can leak
)

// helper is the parent's handle on a helper process.
type helper struct {
	cmd                              *exec.Cmd
	requests, replies, memory, noise *os.File
	exited                           chan struct{}
	environment                      []string
	uses                             int
	expiry                           *time.Timer
}

// spare saves starting a process for every try while there is no card.
var spare atomic.Pointer[helper]

// takeHelper returns the spare helper, or else a new one.
func takeHelper() (*helper, error) {
	if h := spare.Swap(nil); h != nil {
		h.expiry.Stop()
		if h.uses < spareUses && slices.Equal(h.environment, os.Environ()) {
			return h, nil
		}
		h.stop()
	}
	h, err := startHelper()
	if err != nil {
		return nil, fmt.Errorf("start the sound helper: %w", err)
	}
	return h, nil
}

// park makes an idle helper the spare one.
func (h *helper) park() {
	h.expiry = time.AfterFunc(spareLife, func() {
		if spare.CompareAndSwap(h, nil) {
			h.stop()
		}
	})
	if old := spare.Swap(h); old != nil {
		old.stop()
	}
}

func startHelper() (_ *helper, err error) {
	h := &helper{exited: make(chan struct{}), environment: os.Environ()}
	var requests, replies, noise *os.File // the helper's ends
	defer func() {
		closeAll(requests, replies, noise)
		if err != nil {
			closeAll(h.requests, h.replies, h.memory, h.noise)
		}
	}()
	if requests, h.requests, err = os.Pipe(); err != nil {
		return nil, err
	}
	if h.replies, replies, err = os.Pipe(); err != nil {
		return nil, err
	}
	if h.noise, noise, err = os.Pipe(); err != nil {
		return nil, err
	}
	if h.memory, err = ring.NewFile(); err != nil {
		return nil, err
	}
	h.cmd = &exec.Cmd{
		Path:       "/proc/self/exe", // still this version after an upgrade replaced the file
		Args:       []string{"playoutd-audio"},
		Env:        append(os.Environ(), helperVariable+"=1", "GOMAXPROCS=1", "JACK_NO_START_SERVER=1"),
		ExtraFiles: []*os.File{requests, replies, h.memory, noise},
	}
	if err := h.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = h.cmd.Wait() // the outcome is in ProcessState
		close(h.exited)
	}()
	return h, nil
}

// ask stops the helper if it gives no reply.
func (h *helper) ask(r request) (answer reply, err error) {
	h.uses++
	_ = h.replies.SetReadDeadline(time.Now().Add(replyPatience)) // pipes have deadlines
	if err = json.NewEncoder(h.requests).Encode(r); err == nil {
		err = json.NewDecoder(h.replies).Decode(&answer)
	}
	if err != nil {
		h.stop()
		return reply{}, fmt.Errorf("%w: the sound driver crashed or hung (%w)", ErrAbsent, err)
	}
	return answer, nil
}

// stop ends the helper. It takes twice exitPatience at most.
func (h *helper) stop() {
	closeAll(h.requests, h.replies, h.memory)
	defer h.noise.Close()
	for range 2 {
		select {
		case <-h.exited:
			return
		case <-time.After(exitPatience):
			_ = h.cmd.Process.Kill() // it may just have ended
		}
	}
}

func closeAll(files ...*os.File) {
	for _, f := range files {
		_ = f.Close() // a nil or closed file only returns an error
	}
}
