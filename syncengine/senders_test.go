package syncengine

import (
	"testing"
	"time"
)

func TestBFramesSteppingBackMoveNoTimeline(t *testing.T) {
	const interval, ticks = 40 * time.Millisecond, 3600
	var line timeline
	line.open(90000, pictureJump)
	var first MediaTime
	for n := range 400 {
		shown := (n-1)/8*8 + [8]int{8, 4, 2, 1, 3, 6, 5, 7}[(n+7)%8] // a pyramid of seven B frames
		if n == 0 {
			shown = 0
		}
		media, settled := line.place(uint32(shown*ticks), 0, Time(time.Hour+time.Duration(n)*interval))
		if n == 0 {
			first = media
		}
		if off := media.Sub(first) - time.Duration(shown)*interval; !settled || off.Abs() > time.Microsecond {
			t.Fatalf("picture %d is %v from its place; settled: %v", n, off, settled)
		}
	}
}

// The timestamps wrap between RTP-Info and the first packet, and between a packet and its report.
func TestWrapsOfPacketsReportsAndRTPInfoShareOneReference(t *testing.T) {
	const soundStart, pictureStart uint32 = 1<<32 - testRate/10, 1<<32 - 18000 // 100 and 200 ms before zero
	b := &bench{t: t, e: newEngine(t, nil)}
	check := func(evidence Evidence, sound, picture uint32) {
		t.Helper()
		apart := b.e.Due(Video, b.e.timeline(Video).peek(picture)).Sub(b.e.Due(Audio, b.e.timeline(Audio).peek(sound)))
		if got := b.e.Status(b.now).Origin; apart.Abs() > time.Microsecond || got != evidence {
			t.Errorf("they are %v apart, by %s, want %s", apart, got, evidence)
		}
	}
	b.e.StartsAt(Audio, soundStart)
	b.e.StartsAt(Video, pictureStart)
	b.play(time.Second)
	check(StartInfo, soundStart, pictureStart)

	b.e.SenderReport(Audio, 7<<32, soundStart, b.now)
	b.e.SenderReport(Video, 7<<32, 0, b.now)
	b.play(time.Second)
	check(SenderReports, soundStart, 0)
}
