package ffmpeg

import (
	"fmt"
	"time"

	"github.com/playoutd/playoutd/internal/media"
)

const (
	// A hardware decoder that gave this many pictures before it failed is opened again at once.
	provenPictures = 1000
	// Any other is tried after a number of units that doubles with each failure.
	firstBackoff, lastBackoff = 250, 1 << 15
)

// engineOpener opens the named hardware decoder, or the software one for "".
type engineOpener func(track *media.Track, name string, threads int) (videoEngine, error)

// engineChooser opens hardware where it can, and software meanwhile. Its time is counted in units.
type engineChooser struct {
	names    []string
	open     engineOpener
	patience time.Duration
	track    *media.Track
	threads  int

	hardware string // that is in use; empty for software
	name     string
	pictures int // from the engine in use

	latest, standby  *watchedEngine // the hardware that was opened last; the same, until it is in use
	standbyName      string
	failure          string
	retryAt, backoff int64
}

func (c *engineChooser) aim(track *media.Track, threads int) {
	if track != c.track {
		c.dropStandby()
		c.failure, c.retryAt, c.backoff = "", 0, 0
	}
	c.track, c.threads = track, threads
}

// prepare opens hardware ahead of its use, if that is due. An old decoder lives
// on while its frames are held, and a Pi has no memory for two.
func (c *engineChooser) prepare(now int64, framesHeld bool) bool {
	if c.standby != nil || now < c.retryAt || framesHeld || c.latest != nil && !c.latest.closed.Load() {
		return c.standby != nil
	}
	for _, name := range c.names {
		if engine, err := c.open(c.track, name, 1); err == nil {
			c.latest = watch(engine, c.patience)
			c.standby, c.standbyName = c.latest, name
			return true
		}
	}
	c.postpone(now)
	return false
}

// next returns the best engine to be had. The last one must have been closed.
func (c *engineChooser) next(now int64, framesHeld bool) (videoEngine, error) {
	if c.pictures = 0; c.prepare(now, framesHeld) {
		c.hardware, c.name, c.failure, c.standby = c.standbyName, c.standbyName, "", nil
		return c.latest, nil
	}
	c.hardware, c.name = "", string(c.track.Codec)+c.failure
	return c.open(c.track, "", c.threads)
}

// failed notes what the hardware in use did.
func (c *engineChooser) failed(now int64, how string) {
	if c.failure = fmt.Sprintf(" (%s %s)", c.hardware, how); c.pictures < provenPictures {
		c.postpone(now)
	} else {
		c.backoff = 0
	}
}

func (c *engineChooser) postpone(now int64) {
	c.backoff = min(max(2*c.backoff, firstBackoff), lastBackoff)
	c.retryAt = now + c.backoff
}

func (c *engineChooser) dropStandby() {
	if c.standby != nil {
		c.standby.close()
		c.standby = nil
	}
}
