package display

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestRotateMovesEverySample(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, format := range []Format{YUV420, NV12} {
		for _, size := range [][2]int{{1, 1}, {16, 16}, {7, 30}, {150, 141}} {
			src := NewPicture(format, size[0], size[1])
			for _, plane := range src.Planes {
				_, _ = random.Read(plane)
			}
			want := src
			for degrees := 90; degrees < 360; degrees += 90 {
				want = quarterTurn(want)
				got := NewPicture(format, want.Width, want.Height)
				rotate(got, src, degrees)
				for i := range got.Planes {
					if !bytes.Equal(got.Planes[i], want.Planes[i]) {
						t.Errorf("plane %d of format %d, %v, by %d degrees", i, format, size, degrees)
					}
				}
			}
		}
	}
}

func quarterTurn(p *Picture) *Picture {
	turned := NewPicture(p.Format, p.Height, p.Width)
	for i := range p.Planes {
		rowBytes, rows := p.PlaneSize(i)
		size := p.sampleBytes(i)
		for y := range rows {
			for x := range rowBytes / size {
				copy(turned.row(i, x)[(rows-1-y)*size:], p.row(i, y)[x*size:][:size])
			}
		}
	}
	return turned
}
