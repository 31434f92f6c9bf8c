package capture

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	backlogUnits = int((backlogFull + 100*time.Millisecond) / unitLength)
	// stall is how late we may run, as after a suspend, before the schedule moves instead.
	stall = time.Second
)

// pipe sends what another program writes, as steadily as a sound card would play
// it. While that pauses it sends silence, so that a group stays in step.
type pipe struct {
	*pcm
	backlog chan []byte
	ended   atomic.Bool
	failure error // set before ended
	closed  chan struct{}

	pace    pace
	due     syncengine.Time
	silence []byte
}

// openPipe waits for the first bytes to tell their format, unless the flags do.
func openPipe(ctx context.Context, file *os.File, f Flags) (*pipe, error) {
	if term.IsTerminal(int(file.Fd())) {
		return nil, errors.New("it is a terminal; pipe sound into it")
	}
	in := bufio.NewReader(file)
	if f.Format == "" && f.Rate == 0 && f.Channels == 0 {
		read := make(chan error, 1)
		go func() { // a read of standard input cannot be interrupted
			var err error
			f, err = readHeader(in)
			read <- err
		}()
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case err := <-read:
			if err != nil {
				return nil, err
			}
		}
	}
	samples, err := newPCM(f)
	if err != nil {
		return nil, err
	}
	p := &pipe{pcm: samples, backlog: make(chan []byte, backlogUnits), closed: make(chan struct{})}
	p.silence = make([]byte, p.framesIn(unitLength)*p.frameBytes())
	go p.readAhead(in)
	return p, nil
}

func (p *pipe) readAhead(in *bufio.Reader) {
	defer p.ended.Store(true)
	if head, _ := in.Peek(4); string(head) == "RIFF" { // in spite of the flags; it would shift the samples
		if _, p.failure = readWAV(in); p.failure != nil {
			return
		}
	}
	size := len(p.silence)
	ring := make([]byte, (backlogUnits+2)*size) // one more is being read, and one being sent
	for at := 0; ; at = (at + size) % len(ring) {
		n, err := io.ReadFull(in, ring[at:at+size])
		if clear(ring[at+n : at+size]); n > 0 {
			select {
			case p.backlog <- ring[at : at+size]:
			case <-p.closed:
				return
			}
		}
		if err != nil {
			if !errors.Is(err, io.ErrUnexpectedEOF) {
				p.failure = err
			}
			return
		}
	}
}

func (p *pipe) Read(ctx context.Context, unit *programme.Unit) (syncengine.Time, error) {
	if now := monotime.Now(); p.due == 0 || now.Sub(p.due) > stall {
		p.due = now
	}
	monotime.SleepUntil(p.due)
	ended, length := p.ended.Load(), p.lengthOf(int64(len(p.silence)/p.frameBytes()))
	switch {
	case ended && len(p.backlog) == 0 && p.failure != nil:
		return 0, p.failure
	case ended && len(p.backlog) == 0 || ctx.Err() != nil:
		return 0, io.EOF
	}
	take, wait := p.pace.next(time.Duration(len(p.backlog))*length, length)
	if take || ended {
		p.fill(unit, <-p.backlog)
	} else {
		p.fill(unit, p.silence)
	}
	captured := p.due
	p.due = p.due.Add(wait)
	return captured, nil
}

func (p *pipe) Close() { close(p.closed) }
