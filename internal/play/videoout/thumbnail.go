package videoout

import (
	"cmp"
	"image"
	"slices"
	"sync"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	thumbnailSide, thumbnailEvery = 384, 400 * time.Millisecond
	// A hardware decoder's memory is slow to read, and tiles on planes to compose, so that is done less often, and only for a viewer.
	downloadEvery = 3 * time.Second
)

// thumbnail is a small copy of a recent picture, as a screen cannot be read back.
type thumbnail struct {
	mu               sync.Mutex
	picture          image.YCbCr
	fullRange        bool
	takenAt, askedAt syncengine.Time
}

// take picks the nearest samples. It never waits for a reader.
func (t *thumbnail) take(now syncengine.Time, p *display.Picture, slow bool) {
	if now.Sub(t.takenAt) < thumbnailEvery || !t.mu.TryLock() {
		return
	}
	defer t.mu.Unlock()
	if slow && (t.askedAt < t.takenAt || now.Sub(t.takenAt) < downloadEvery) {
		return
	}
	p, err := p.Readable()
	if t.takenAt = now; err != nil || !p.Valid() {
		return
	}
	shape := float64(p.Width) * cmp.Or(p.PixelAspect, 1) / float64(p.Height)
	size := image.Rect(0, 0, max(int(thumbnailSide*min(shape, 1))&^1, 2), max(int(thumbnailSide/max(shape, 1))&^1, 2))
	if t.picture.Rect != size {
		t.picture = *image.NewYCbCr(size, image.YCbCrSubsampleRatio420)
	}
	t.fullRange = p.FullRange
	for i, plane := range [...][]byte{t.picture.Y, t.picture.Cb, t.picture.Cr} {
		from, stride, step, halved := p.Planes[i], p.Strides[i], 1, min(i, 1)
		if p.Format == display.NV12 && i > 0 {
			from, stride, step = p.Planes[1][i-1:], p.Strides[1], 2
		}
		width, across := size.Dx()>>halved, p.Width<<16/size.Dx()
		for y := range size.Dy() >> halved {
			row := from[y*p.Height/size.Dy()*stride:]
			for x := range width {
				plane[y*width+x] = row[x*across>>16*step]
			}
		}
	}
}

// Thumbnail returns a small copy of the latest picture, or nil if there is none.
func (o *Output) Thumbnail() image.Image {
	t := &o.thumbnail
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.askedAt = monotime.Now(); t.picture.Y == nil {
		return nil
	}
	p := t.picture
	if p.Y, p.Cb, p.Cr = slices.Clone(p.Y), slices.Clone(p.Cb), slices.Clone(p.Cr); !t.fullRange {
		for i, y := range p.Y {
			p.Y[i] = byte(min(max((int(y)-16)*255/219, 0), 255))
		}
	}
	return &p
}
