package udp

import (
	"context"
	"encoding/binary"
	"sync/atomic"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestEveryDatagramComesOnceAndInOrderWhoeverReads(t *testing.T) {
	in, out := listen(t), listen(t)
	var poller Poller
	var next atomic.Uint32
	poller.Add(in, func(d *Datagram) {
		if got, want := binary.BigEndian.Uint32(d.Data), next.Add(1)-1; got != want {
			t.Errorf("datagram %d came in place of %d", got, want)
		}
	})
	var sent uint32
	send := func(count int) {
		for range count {
			out.Send(binary.BigEndian.AppendUint32(nil, sent), in.Local())
			sent++
		}
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error)
	go func() { ended <- poller.Run(ctx, 0, nil) }()

	byVisitor := uint32(0)
	testkit.Eventually(t, "the visitor to take over", func() bool {
		send(3)
		time.Sleep(time.Millisecond)
		waiting := sent - next.Load()
		poller.Visit()
		if next.Load() == sent {
			byVisitor += waiting
		}
		return byVisitor > 20
	})

	send(visitBatches*batchSize + 20)
	poller.Visit()
	testkit.Eventually(t, "Run to read what one visit could not", func() bool { return next.Load() == sent })

	poller.Visit()
	for range 2 {
		send(1)
		testkit.Eventually(t, "Run to read with the visitor gone", func() bool { return next.Load() == sent })
	}

	stop()
	testkit.Must(t, <-ended)
	send(1)
	if poller.Visit(); next.Load() == sent {
		t.Error("a visit read after Run had ended")
	}
}

func TestARefusedVisitorLeavesTheSocketsToRun(t *testing.T) {
	in, out := listen(t), listen(t)
	var byRun, byVisitor atomic.Int32
	var welcome atomic.Bool
	poller := Poller{MayVisit: welcome.Load}
	poller.Add(in, func(d *Datagram) {
		if d.InVisit {
			byVisitor.Add(1)
		} else {
			byRun.Add(1)
		}
	})
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- poller.Run(ctx, 0, nil) }()
	readBy := func(count *atomic.Int32) func() bool {
		before := count.Load()
		return func() bool {
			out.Send([]byte{1}, in.Local())
			poller.Visit()
			return count.Load() > before+5
		}
	}
	welcome.Store(true)
	testkit.Eventually(t, "the visitor to read", readBy(&byVisitor))
	welcome.Store(false)
	visited := byVisitor.Load()
	if testkit.Eventually(t, "Run to read", readBy(&byRun)); byVisitor.Load() != visited {
		t.Error("the visitor read on")
	}
	stop()
	testkit.Must(t, <-ended)
}
