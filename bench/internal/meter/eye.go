package meter

import (
	"context"
	"encoding/binary"
	"math"

	"golang.org/x/sys/unix"

	"github.com/playoutd/playoutd/internal/base/realtime"
)

const glanceNanoseconds = 250_000

// eye watches the numbered band of an X server's screen.
type eye struct {
	dump, band []byte // the server's XWD file, and a row of the band in it
	seen       []reading
}

func (e *eye) open(path string) (err error) {
	if e.dump, err = mapFile(path); err != nil {
		return err
	}
	word := func(offset int) int { return int(binary.BigEndian.Uint32(e.dump[offset:])) }
	pixels, width, height, stride := word(0)+12*word(76), word(16), word(20), word(48)
	e.band = e.dump[pixels+(height-height/bandShare/2)*stride:][:4*width]
	return nil
}

func (e *eye) close() {
	if e.dump != nil {
		_ = unix.Munmap(e.dump) // it was mapped by open
	}
}

// read returns the number on the screen, if its complement bears it out.
func (e *eye) read() (number uint8, ok bool) {
	var bits uint16
	for cell := range bandCells {
		if green := e.band[len(e.band)*(2*cell+1)/(2*bandCells)&^3+1]; green >= 128 {
			bits |= 1 << cell
		}
	}
	return uint8(bits), bits == bandBits(uint8(bits))
}

// watch notes when each picture first appears.
func (e *eye) watch(ctx context.Context, c *clock, until float64) {
	realtime.Claim(1) // it must not wait for the player
	appeared := map[int]bool{}
	for last := -1; ctx.Err() == nil; _ = unix.Nanosleep(&unix.Timespec{Nsec: glanceNanoseconds}, nil) {
		number, ok := e.read()
		at := c.now()
		if at >= until {
			return
		}
		if !ok || int(number) == last {
			continue
		}
		last = int(number)
		position := unloop(float64(number)/frameRate, at)
		if frame := int(math.Round(position * frameRate)); !appeared[frame] {
			appeared[frame], e.seen = true, append(e.seen, reading{at, position})
		}
	}
}
