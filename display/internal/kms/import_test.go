package kms_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// decoded is a hardware decoder's buffer.
type decoded struct {
	picture             display.Picture
	pixels              *display.Picture
	retained, downloads int
}

func (d *decoded) Retain()  { d.retained++ }
func (d *decoded) Release() { d.retained-- }

func (d *decoded) Download() (*display.Picture, error) {
	d.downloads++
	return d.pixels, nil
}

// decode puts an NV12 picture into one of the card's dma-bufs. The fake shows any tiling as linear.
func decode(card *kms.Fake, modifier uint64, cells string) *decoded {
	p := testkit.Paint(display.NewPicture(display.NV12, 64, 32), cells)
	fd := 10 + len(card.DMABufs)
	card.DMABufs[fd] = slices.Concat(p.Planes[0], p.Planes[1])
	d := &decoded{pixels: p}
	d.picture = display.Picture{Width: p.Width, Height: p.Height, DMABuf: &display.DMABuf{
		Format: uint32(kms.NV12), Modifier: modifier, Owner: d,
		Planes: []display.DMABufPlane{{FD: fd, Pitch: uint32(p.Strides[0])}, {FD: fd, Offset: uint32(len(p.Planes[0])), Pitch: uint32(p.Strides[1])}},
	}}
	return d
}

func TestDMABufsAreShownAndGivenBack(t *testing.T) {
	const columns = kms.SAND128 | 48<<8
	card := &kms.Fake{PrimaryFormats: onlyXRGB, OverlayFormats: allFormats, DMABufs: map[int][]byte{}}
	screen := open(t, card, display.Layout{Columns: 2, Rows: 2, Column: 1, Row: 1})
	var all []*decoded
	held := func() (n int) {
		for _, d := range all {
			n += d.retained
		}
		return n
	}
	for _, colour := range []string{"R", "G", "B", "Y", "M"} {
		skipped, d := decode(card, columns, "C"), decode(card, columns, "WW/W"+colour)
		all = append(all, skipped, d)
		testkit.Must(t, screen.Prepare(&skipped.picture))
		testkit.Show(t, screen, &d.picture)
		got, _ := glass(card)
		testkit.Resembles(t, got, colour)
		layers, _ := card.Scanout(2)
		if path, refusal := screen.(display.PathReporter).Path(); path != "dma-buf" || refusal != nil || layers[1].Modifier != columns {
			t.Fatalf("took the path %s (%v), with modifier %#x", path, refusal, layers[1].Modifier)
		}
		if d.retained != 1 || held() > 2 || d.downloads > 0 {
			t.Fatalf("%d are retained, this one %d times, after %d downloads", held(), d.retained, d.downloads)
		}
	}
	if card.Tests != 2 || card.Buffers() > 3 { // the first was skipped, and its plane forgotten
		t.Errorf("%d test commits, and %d buffers", card.Tests, card.Buffers())
	}
	testkit.ShowsWithoutAllocating(t, screen, &all[0].picture)
	testkit.Show(t, screen, sketch(64, 32, display.BT601, "R"))
	if testkit.Must(t, screen.Check()); held() != 0 {
		t.Errorf("%d are retained behind an ordinary picture", held())
	}
	testkit.Show(t, screen, &all[0].picture)
	if testkit.Must(t, screen.Close()); held() != 0 {
		t.Errorf("%d are retained after Close", held())
	}
}

func TestRefusedDMABufsAreCopiedWithAReason(t *testing.T) {
	for reason, c := range map[string]struct {
		card     kms.Fake
		modifier uint64
		rotate   int
		path     string
	}{
		"modifier 0x1, must be copied: a test commit": {kms.Fake{PrimaryFormats: allFormats}, 1, 0, "yuv-plane"},
		"NV12 buffer, with modifier 0x0":              {kms.Fake{PrimaryFormats: onlyXRGB}, 0, 0, "xrgb"},
		"rotated":                                     {kms.Fake{PrimaryFormats: allFormats}, 0, 180, "yuv-plane"},
		"cannot import":                               {kms.Fake{PrimaryFormats: allFormats}, 0, 0, "yuv-plane"},
	} {
		card := &c.card
		card.DMABufs = map[int][]byte{}
		screen, d := open(t, card, display.Layout{Rotate: c.rotate}), decode(card, c.modifier, "RGR")
		if reason == "cannot import" {
			clear(card.DMABufs)
		}
		testkit.Show(t, screen, &d.picture)
		got, _ := glass(card)
		testkit.Resembles(t, got, "RGR")
		if path, refusal := screen.(display.PathReporter).Path(); path != c.path || !strings.Contains(fmt.Sprint(refusal), reason) || d.retained != 0 {
			t.Errorf("%s: took the path %s (%v), and retained %d", reason, path, refusal, d.retained)
		}
		testkit.ShowsWithoutAllocating(t, screen, &d.picture)
	}
}

func TestPlaneIsTriedAgainWhenMemoryReturns(t *testing.T) {
	card := &kms.Fake{PrimaryFormats: allFormats, CMA: 200 << 10}
	screen, p := open(t, card, display.Layout{}), sketch(640, 320, display.BT601, "R")
	for _, want := range []string{"xrgb", "yuv-plane"} {
		testkit.Show(t, screen, p)
		if path, refusal := screen.(display.PathReporter).Path(); path != want {
			t.Errorf("took the path %s (%v)", path, refusal)
		}
		card.CMA, card.Elapsed = 0, card.Elapsed+time.Minute
	}
}
