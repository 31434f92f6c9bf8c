package syncengine

import (
	"testing"
	"time"
)

func TestRepairMakesNoStepInAStreamThatIsSentAhead(t *testing.T) {
	const ahead = 50 // units
	b := &bench{t: t, e: newEngine(t, nil)}
	for sent := 0; b.ticks < 600; b.tick() {
		b.e.Clock(Audio, uint32(b.ticks*unitFrames), b.now)
		for ; sent < b.ticks+ahead; sent++ {
			b.admitSound(sent * unitFrames)
		}
		if b.ticks == 500 {
			b.e.SetRepairTime(Audio, 1400*time.Millisecond)
		}
	}
	if s := b.e.Status(b.now); s.Target < 500*time.Millisecond || s.Latency > 100*time.Millisecond || s.SoundConcealed > 0 {
		t.Errorf("%+v", s)
	}
}

func TestAQueueThatDrainsIsNoWrongClockIfTheSenderTellsItsOwn(t *testing.T) {
	b := &bench{t: t, e: newEngine(t, nil)}
	for ; b.ticks < 500; b.tick() {
		b.e.Clock(Audio, uint32(b.ticks*unitFrames*105/100), b.now)
	}
	if line := b.e.timeline(Audio); line.tick != line.declared {
		t.Errorf("a tick of %v ns became %v", line.declared, line.tick)
	}
}
