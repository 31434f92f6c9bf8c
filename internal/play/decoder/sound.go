// Package decoder does a session's signal processing: it decodes and renders
// the sound, and runs the video decoder.
package decoder

import (
	"errors"
	"fmt"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/play/session"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	scratchSamples = 1 << 14
	// mostWaitingSamples is 10 s of stereo, behind a change of sample rate.
	mostWaitingSamples = 1 << 20
)

var errTooMuchWaiting = errors.New("too much sound waits behind a change of sample rate")

// Sound implements session.Samples with FFmpeg's decoders and package audio.
type Sound struct {
	card *Card

	track   *media.Track
	decoder soundDecoder
	problem error // why there is no decoder

	waiting, stored sampleBuffer
	rate, capacity  int
	scratch         []float32
	renderer        renderer
}

// NewSound returns a Sound that renders for whichever device is in card.
func NewSound(card *Card) *Sound {
	return &Sound{card: card, scratch: make([]float32, scratchSamples)}
}

// Decode implements session.Samples.
func (s *Sound) Decode(u *media.AccessUnit) (session.Format, error) {
	if u.Track != s.track {
		s.Close()
		s.track = u.Track
		s.decoder, s.problem = openSoundDecoder(u.Track)
	}
	if s.problem != nil {
		return session.Format{}, s.problem
	}
	sound, err := s.decoder.decode(u)
	if len(sound.Samples) == 0 {
		return session.Format{Damaged: !errors.Is(err, ffmpeg.ErrSoundFormat)}, err
	}
	frames := len(sound.Samples) / sound.Channels
	if s.renderer.connect(s.card, s.rate); s.renderer.output != nil {
		if _, err := s.renderer.mixer(sound.Channels); err != nil {
			return session.Format{}, fmt.Errorf("%w: %w", session.ErrUnplayable, err)
		}
	}
	samples := sound.Samples
	if size := s.waiting.count + len(samples); size > mostWaitingSamples {
		return session.Format{Damaged: true}, errTooMuchWaiting
	} else if size > cap(s.waiting.samples) {
		s.waiting.reserve(max(4*size, scratchSamples))
	}
	s.waiting.push(samples, sound.Channels, false)
	return session.Format{Rate: sound.Rate, Channels: sound.Channels, Frames: frames}, nil
}

// Admit implements session.Samples.
func (s *Sound) Admit(store bool) {
	unit := s.waiting.segments[0]
	if !store {
		s.waiting.pop(unit.frames, nil)
		return
	}
	s.stored.reserve(s.capacity * unit.channels)
	for unit.frames > 0 {
		samples, taken := s.waiting.pop(unit.frames, s.scratch)
		s.stored.push(samples, taken.channels, true)
		unit.frames -= taken.frames
	}
}

// Reset implements session.Samples.
func (s *Sound) Reset(rate, frames int) {
	s.rate, s.capacity = rate, frames
	s.stored.clear()
}

// Drop implements session.Samples.
func (s *Sound) Drop(frames int) {
	for frames > 0 {
		_, taken := s.stored.pop(frames, nil)
		frames -= taken.frames
	}
}

// Lag implements session.Samples.
func (s *Sound) Lag() (float64, bool) {
	if !s.renderer.connect(s.card, s.rate) {
		return 0, false
	}
	return s.renderer.resampler.Lag(), true
}

// Begin implements session.Samples.
func (s *Sound) Begin(block syncengine.SoundBlock) int { return s.renderer.begin(block) }

// Fill implements session.Samples.
func (s *Sound) Fill(piece syncengine.Piece) {
	r := &s.renderer
	switch piece.From {
	case syncengine.Stored:
		if piece.Splice {
			r.concealer.Splice()
		}
		for left := piece.Frames; left > 0; {
			samples, taken := s.stored.pop(left, s.scratch)
			r.pass(samples, taken)
			left -= taken.frames
		}
	case syncengine.Concealed:
		r.concealer.Conceal(r.next(piece.Frames))
	case syncengine.Silence:
		r.concealer.FadeOut(r.next(piece.Frames))
	}
}

// End implements session.Samples.
func (s *Sound) End() []float32 { return s.renderer.end() }

// Close frees the decoder.
func (s *Sound) Close() {
	if s.decoder != nil {
		s.decoder.Close()
	}
	s.decoder, s.track = nil, nil
}
