// Package announced is the source that plays a stream that SAP announces, and
// follows its announcement as that changes.
package announced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/rtp/sap"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	// A stream that has been silent for so long gives way to another of its name,
	// or if no name was asked for, to any.
	sameNameAfter, otherNameAfter = time.Second, 10 * time.Second
	retryAfter                    = 2 * time.Second
)

// Source plays the first stream that is announced under a name, or under any if that is empty.
type Source struct {
	Name, Interface string
	// Open makes the source that an SDP describes.
	Open func(sdp string) (media.Source, error)
	Log  *slog.Logger
}

// Run implements media.Source.
func (s *Source) Run(ctx context.Context, sink media.Sink) error {
	f := &follower{Source: s, ctx: ctx, sink: &watchedSink{Sink: sink}, stop: func() {}}
	defer func() { f.stop() }()
	return sap.Listen(ctx, s.Interface, f)
}

// follower implements sap.Listener. A deletion does not stop a stream, since anyone could send one.
type follower struct {
	*Source
	ctx  context.Context
	sink *watchedSink

	current sap.Announcement // zero until one plays
	since   syncengine.Time
	stop    func()
	// next is the latest other stream that could be played, or zero.
	next    sap.Announcement
	problem error // why nothing has been played yet
	said    string
}

func (f *follower) Heard(now syncengine.Time, a sap.Announcement) {
	switch {
	case a.Deleted:
		if a.SameSession(f.next) && (a.Name == "" || a.SDP == f.next.SDP) {
			f.next = sap.Announcement{}
		}
	case f.Name != "" && !strings.EqualFold(a.Name, f.Name):
		f.problem = cmp.Or(f.problem, fmt.Errorf("no stream is announced as %q, but one as %.60q; playoutd probe sap:// lists all", f.Name, a.Name))
	case a.SDP == f.current.SDP:
	case f.current.SDP == "" || a.Replaces(f.current):
		f.play(now, a)
	case a.Name == f.current.Name || f.next.SDP == "" || f.next.Name != f.current.Name:
		f.next = a
	}
}

func (f *follower) Tick(now syncengine.Time, problem error) {
	if f.current.SDP == "" {
		f.say(cmp.Or(problem, f.problem, errors.New("waiting for a SAP announcement, which may take 30 s")))
		return
	}
	silence := now.Sub(max(f.since, syncengine.Time(f.sink.heard.Load())))
	if f.next.SDP != "" && (silence > otherNameAfter || silence > sameNameAfter && f.next.Name == f.current.Name) {
		f.play(now, f.next)
	}
}

func (f *follower) say(reason error) {
	if reason.Error() != f.said {
		f.said = reason.Error()
		f.sink.Trouble(reason)
	}
}

func (f *follower) play(now syncengine.Time, a sap.Announcement) {
	f.next = sap.Announcement{}
	source, err := f.Open(a.SDP)
	if err != nil {
		f.problem = fmt.Errorf("the stream %.60q of %s: %w", a.Name, a.From, err)
		f.say(f.problem)
		return
	}
	f.stop()
	f.Log.Info("playing an announced stream", "name", a.Name, "from", a.From)
	ctx, cancel := context.WithCancel(f.ctx)
	var running sync.WaitGroup
	f.current, f.since, f.said, f.stop = a, now, "", func() { cancel(); running.Wait() }
	running.Go(func() {
		for ctx.Err() == nil {
			if err := source.Run(ctx, f.sink); err != nil {
				f.sink.Trouble(err) // a port may come free
			}
			select {
			case <-ctx.Done():
			case <-time.After(retryAfter):
			}
		}
	})
}

// watchedSink notes when RTP last came.
type watchedSink struct {
	media.Sink
	heard atomic.Int64
}

func (s *watchedSink) RTP(track int, datagram []byte, arrived syncengine.Time) {
	s.heard.Store(int64(arrived))
	s.Sink.RTP(track, datagram, arrived)
}

// Visits implements media.Visitor.
func (s *watchedSink) Visits(sockets media.Sockets) {
	if visitor, ok := s.Sink.(media.Visitor); ok {
		visitor.Visits(sockets)
	}
}
