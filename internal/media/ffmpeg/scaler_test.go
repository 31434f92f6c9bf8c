package ffmpeg

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestScalerKeepsColours(t *testing.T) {
	s, want := NewScaler(), testkit.Colour{200, 120, 40}
	for _, from := range []display.Format{display.YUV420, display.NV12} {
		for variant := range 6 {
			src := display.NewPicture(from, 32, 16)
			src.Matrix, src.FullRange = display.Matrix(variant/2), variant%2 == 1
			for i := range src.Width * src.Height {
				src.SetRGB(i%src.Width, i/src.Width, want[0], want[1], want[2])
			}
			for _, to := range []display.Format{display.XRGB, display.YUV420, display.NV12} {
				for _, width := range []int{32, 45} {
					dst := display.NewPicture(to, width, 16)
					testkit.Must(t, s.Convert(dst, src))
					if got := testkit.ColourAt(dst, 1, 1); got.Distance(want) > 5 {
						t.Errorf("format %d, variant %d to format %d, %d wide: %v", from, variant, to, width, got)
					}
				}
			}
		}
	}
}

func TestScalerFillsItsRowsAndNothingElse(t *testing.T) {
	const guard = 7
	s := NewScaler()
	for width := 8; width <= 66; width++ {
		for _, format := range []display.Format{display.XRGB, display.YUV420, display.NV12} {
			for _, height := range []int{8, 12} {
				dst := display.NewPicture(format, 128, height)
				for _, plane := range dst.Planes {
					copy(plane, bytes.Repeat([]byte{guard}, len(plane)))
				}
				dst.Width = width
				testkit.Must(t, s.Convert(dst, testkit.Paint(display.NewPicture(display.YUV420, width, 8), "W")))
				for i, plane := range dst.Planes {
					if size, rows := dst.PlaneSize(i); len(plane)-bytes.Count(plane, []byte{guard}) != size*rows {
						t.Fatalf("plane %d of format %d, %dx%d", i, format, width, height)
					}
				}
			}
		}
	}
}

func TestUnscaledXRGBMatchesThePlainFormulaInEveryPixel(t *testing.T) {
	s, random := NewScaler(), rand.NewChaCha8([32]byte{})
	for variant := range 12 {
		src, dst := display.NewPicture(display.YUV420, 80, 10), display.NewPicture(display.XRGB, 80, 10)
		src.Matrix, src.FullRange = display.Matrix(variant/2%3), variant%2 == 1
		dst.Planes[0] = dst.Planes[0][variant/6*16:] // aligned for wide stores, and not
		for _, plane := range src.Planes {
			_, _ = random.Read(plane) // it cannot fail
			for i := range plane {
				plane[i] = min(max(plane[i], 16), 235)
			}
		}
		testkit.Must(t, s.Convert(dst, src))
		for i := range src.Width * src.Height {
			x, y := (float64(i%src.Width)+0.5)/float64(src.Width), (float64(i/src.Width)+0.5)/float64(src.Height)
			if got, want := testkit.ColourAt(dst, x, y), testkit.ColourAt(src, x, y); got.Distance(want) > 4 {
				t.Fatalf("variant %d, pixel %d: %v, want %v", variant, i, got, want)
			}
		}
	}
}

func BenchmarkScaler(b *testing.B) {
	for _, height := range []int{1080, 720} {
		b.Run(fmt.Sprint(height, "p-to-1080p-XRGB"), func(b *testing.B) {
			s, src, dst := NewScaler(), display.NewPicture(display.YUV420, height*16/9, height), display.NewPicture(display.XRGB, 1920, 1080)
			for b.Loop() {
				testkit.Must(b, s.Convert(dst, src))
			}
		})
	}
}
