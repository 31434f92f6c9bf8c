package display

import (
	"errors"
	"fmt"
	"image"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/playoutd/playoutd/display/internal/kms"
	"github.com/playoutd/playoutd/syncengine"
)

var (
	planeFormats   = map[Format]kms.Format{YUV420: kms.YUV420, NV12: kms.NV12}
	planeEncodings = map[Matrix]kms.Encoding{BT601: kms.BT601, BT709: kms.BT709, BT2020: kms.BT2020}
	planeRanges    = map[bool]kms.Range{false: kms.Limited, true: kms.Full}
)

type kmsScreen struct {
	*stage
	name   string
	output *kms.Output
	// covered is where each XRGB buffer last had a picture.
	covered map[*kms.Buffer]rect
}

func kmsName(path string) string { return "kms:" + strings.TrimPrefix(path, "/dev/dri/") }

// openKMS opens the card named 1, card1 or /dev/dri/card1, or for "" the first with a display.
func openKMS(s *stage, card string) (Screen, error) {
	if card == "" {
		reason := errors.New("this machine has no graphics card with outputs in /dev/dri")
		for _, path := range kms.Cards() {
			screen, err := openCard(s, path)
			if err == nil {
				return screen, nil
			} else if !errors.Is(err, kms.ErrNoOutputs) {
				reason = err
			}
		}
		return nil, absent(reason)
	}
	if strings.Trim(card, "0123456789") == "" {
		card = "card" + card
	}
	if !filepath.IsAbs(card) {
		card = filepath.Join("/dev/dri", card)
	}
	screen, err := openCard(s, card)
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, kms.ErrNoOutputs):
		return nil, fmt.Errorf("%w; `playoutd devices` lists the cards", err)
	case errors.Is(err, fs.ErrPermission):
		return nil, err
	}
	return screen, absent(err)
}

func openCard(s *stage, path string) (Screen, error) {
	output, err := kms.Open(path)
	if err != nil {
		return nil, fmt.Errorf("card %q: %w", path, err)
	}
	return &kmsScreen{s, fmt.Sprintf("%s (%s)", kmsName(path), output), output, map[*kms.Buffer]rect{}}, nil
}

func (k *kmsScreen) Prepare(p *Picture) error {
	defer k.release()
	whole := k.output.WholeScreen()
	if err := k.set(p, geometry{whole.Size.X, whole.Size.Y, k.output.PixelAspect()}); err != nil {
		return err
	}
	// The picture's own format costs only a copy, and the other one little more.
	if k.drawOnPlane(p.Format) || k.drawOnPlane(YUV420+NV12-p.Format) {
		return nil
	}
	buffer, err := k.output.Back(whole)
	if err != nil {
		return absent(err)
	}
	covered, known := k.covered[buffer]
	if !known {
		if len(k.covered) == 2 {
			clear(k.covered) // those buffers are gone
		}
		covered = rect{w: -1}
	}
	k.drawOn(&Picture{Planes: buffer.Planes, Strides: buffer.Strides, Width: whole.Size.X, Height: whole.Size.Y, Format: XRGB}, &covered)
	k.covered[buffer] = covered
	return nil
}

// drawOnPlane leaves scaling and colour conversion to the card, if it will.
func (k *kmsScreen) drawOnPlane(format Format) bool {
	v, t := &k.view, k.target
	size := image.Pt(v.Width&^1, v.Height&^1)
	if size.X == 0 || size.Y == 0 {
		return false
	}
	buffer, err := k.output.Back(kms.Layer{
		Format: planeFormats[format], Size: size, Target: image.Rect(t.x, t.y, t.x+t.w, t.y+t.h),
		Encoding: planeEncodings[v.Matrix], Range: planeRanges[v.FullRange],
	})
	if err != nil {
		return false
	}
	v.Width, v.Height = size.X, size.Y
	dst := *v
	dst.Planes, dst.Strides, dst.Format = buffer.Planes, buffer.Strides, format
	k.draw(dst)
	return true
}

func (k *kmsScreen) Flip() (syncengine.Time, error) {
	shown, err := k.output.Flip()
	return shown, absent(err)
}

func (k *kmsScreen) Refresh() time.Duration { return k.output.Refresh() }
func (k *kmsScreen) Check() error           { return absent(k.output.Check()) }
func (k *kmsScreen) Name() string           { return k.name }
func (k *kmsScreen) Close() error           { return k.output.Close() }
