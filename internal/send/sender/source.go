package sender

import (
	"context"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
)

// Opener starts a programme from its beginning.
type Opener func() (programme.Programme, error)

// NewSource returns a source that plays a programme in real time, as RTP that
// never leaves the process. Each Run opens the programme anew.
func NewSource(open Opener) media.Source { return localSource(open) }

type localSource Opener

func (open localSource) Run(ctx context.Context, sink media.Sink) error {
	s, err := Opener(open).sequencer()
	if err != nil {
		return err
	}
	defer s.programme.Close()
	return (&transmission{sequencer: s, sink: sink}).run(ctx)
}

func (open Opener) sequencer() (*sequencer, error) {
	p, err := open()
	if err != nil {
		return nil, err
	}
	s, err := newSequencer(p)
	if err != nil {
		_ = p.Close() // it was only read
		return nil, err
	}
	return s, nil
}
