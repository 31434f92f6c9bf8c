// Package session plays one source: from packets or access units to decoded
// media on a timeline.
//
// A session has no socket, device, goroutine or clock. Time is an argument, so
// the simulator runs the same code as the player. Each of its parts faces one
// caller, and all are safe for concurrent use under the session's one lock,
// which is never held while a picture is decoded or drawn.
package session

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/realtime"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/rtp/depacketize"
	"github.com/playoutd/playoutd/internal/rtp/srtp"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

// Config sets up a Session.
type Config struct {
	Engine  syncengine.Config
	Repair  repair.Policy
	Key     srtp.Key
	Damaged config.DamagePolicy
	Choice  depacketize.Options // among the contents of an MPEG transport stream
	// Seed picks our SSRCs and random waits, so it must differ between receivers.
	Seed uint64

	// Capacity is the room for waiting packets of each track, and for coded pictures, in bytes. Zero suits any stream.
	Capacity int

	// Samples decodes, holds and renders the sound. It is nil where none is played.
	Samples Samples
	// Video says that pictures are decoded. With neither, all is still received and repaired.
	Video bool
	// PictureReady, if not nil, is posted for each decoded picture.
	PictureReady *realtime.Signal
	Dropouts     *Dropouts
}

// Session is one source on its way to the outputs. It starts off air.
type Session struct {
	*core
	Input    *Input    // for the source
	Sound    *Sound    // for the audio output
	Decoding *Decoding // for the video decoder
	Pictures *Pictures // for the video output

	last  Diagnosis // as it closed
	label label
}

// core is what the parts of a session share.
type core struct {
	config Config

	mu     lock
	engine *syncengine.Engine
	now    syncengine.Time // the latest time that any call gave
	closed bool

	airFrom, airUntil syncengine.Time // presentation times
	fed               syncengine.Time // when a unit was last stored; zero if none has been

	flows   [2]flow
	trouble error // what the source says is wrong
	fatal   error // why it does not play, if only the user can mend that
	video   stats.Video
}

// New returns a session that has heard nothing yet.
func New(config Config) (*Session, error) {
	engine, err := syncengine.New(config.Engine)
	if err != nil {
		return nil, err
	}
	c := &core{config: config, engine: engine, airFrom: syncengine.Never, airUntil: syncengine.Never}
	s := &Session{core: c, Sound: &Sound{core: c, samples: config.Samples}, Pictures: &Pictures{core: c}}
	s.Decoding = newDecoding(c, s.Pictures)
	s.Input = &Input{core: c, sound: s.Sound, admission: admission{core: c, decoding: s.Decoding, broken: true}}
	s.Input.seed.Store(config.Seed)
	return s, nil
}

// enter takes the lock and brings the session's time up to now.
func (c *core) enter(now syncengine.Time) {
	c.mu.Lock()
	c.now = max(c.now, now)
}

func (c *core) onAir() bool { return c.airFrom != syncengine.Never && c.now < c.airUntil }

// count adds to a counter of what viewers get, unless the session is off air.
func (c *core) count(counter *uint64) {
	if c.onAir() {
		*counter++
	}
}

func (c *core) dropout(m syncengine.Medium, cause stats.Cause) {
	if c.onAir() && c.config.Dropouts != nil {
		c.config.Dropouts.Add(c.now, m, cause)
	}
}

// Tick runs the repair timers and the schedule, and returns when it is next
// needed. Call it at least every syncengine.TickInterval.
func (s *Session) Tick(now syncengine.Time) syncengine.Time {
	s.enter(now)
	defer s.mu.Unlock()
	if s.closed {
		return syncengine.Never
	}
	next := s.Input.tick()
	s.engine.Tick(s.now)
	s.Sound.tick()
	s.Pictures.discardOffAir()
	return next
}

// GoOnAir has the pictures presented from a time on.
func (s *Session) GoOnAir(at syncengine.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.onAir() {
		s.airFrom = at
		s.flows[syncengine.Audio].goOnAir(at)
		s.flows[syncengine.Video].goOnAir(at)
	}
	s.airUntil = syncengine.Never
}

// GoOffAir ends that at a time. The session goes on decoding, so it stays warm.
func (s *Session) GoOffAir(at syncengine.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.airUntil = at
}

// SetAudioOffset delays the sound against the picture.
func (s *Session) SetAudioOffset(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.config.Engine.AudioOffset = d
	s.engine.SetAudioOffset(d)
}

// Close gives back the decoded frames and the sound's decoder, and ignores all
// that comes later. The counters can still be read.
func (s *Session) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.last, s.closed = s.diagnose(), true
	s.Decoding.reset()
	if s.Sound.samples != nil {
		s.Sound.samples.Close()
	}
}
