package display

import (
	"time"

	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const virtualRefresh = time.Second / 60

// virtualScreen simulates a 60 Hz screen of the picture's own size. Like a YUV
// plane, it costs one copy and no conversion.
type virtualScreen struct {
	*stage
	tap    func(*Picture, syncengine.Time)
	glass  *Picture
	last   rect
	vblank syncengine.Time
}

func (v *virtualScreen) Prepare(p *Picture) error {
	defer v.release()
	screen := v.layout.turn(p.geometry())
	if err := v.set(p, screen); err != nil {
		return err
	}
	if glass := reuse(v.glass, p, screen); glass != v.glass {
		v.glass, v.last = glass, rect{}
	}
	v.drawOn(v.glass, &v.last)
	return nil
}

func (v *virtualScreen) Flip() (syncengine.Time, error) {
	const period = syncengine.Time(virtualRefresh)
	v.vblank = (max(monotime.Now(), v.vblank)/period + 1) * period
	monotime.SleepUntil(v.vblank)
	if v.tap != nil && v.glass != nil {
		v.tap(v.glass, v.vblank)
	}
	return v.vblank, nil
}

func (*virtualScreen) Refresh() time.Duration { return virtualRefresh }
func (*virtualScreen) Check() error           { return nil }
func (*virtualScreen) Name() string           { return "virtual" }
func (*virtualScreen) Close() error           { return nil }
