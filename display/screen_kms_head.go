package display

import (
	"cmp"
	"errors"
	"image"

	"github.com/playoutd/playoutd/display/internal/kms"
)

var (
	planeFormats   = map[Format]kms.Format{YUV420: kms.YUV420, NV12: kms.NV12}
	planeEncodings = map[Matrix]kms.Encoding{BT601: kms.BT601, BT709: kms.BT709, BT2020: kms.BT2020}
	planeRanges    = map[bool]kms.Range{false: kms.Limited, true: kms.Full}

	errTurned    = errors.New("the decoder's buffer must be copied, to be rotated")
	errOffScreen = errors.New("the picture does not reach this tile")
)

// head puts pictures on one display of a card, by the cheapest path that the card takes.
type head struct {
	stage
	output  *kms.Output
	planes  gridPlanes
	path    string
	refusal error // of a cheaper path
}

func (h *head) prepare(p *Picture) error {
	defer h.release()
	h.output.Follow(p.Interval)
	whole := h.output.WholeScreen()
	screen := geometry{whole.Size.X, whole.Size.Y, h.output.PixelAspect()}
	if h.path, h.refusal = pathDirect, nil; p.grid != nil {
		var onPlanes bool
		if onPlanes, h.refusal = h.planes.prepare(h.output, p.grid, h.layout, screen); onPlanes {
			h.path = Tiled
			return nil
		}
	} else if h.planes = (gridPlanes{}); p.DMABuf != nil {
		if h.refusal = h.importBuffer(p, screen); h.refusal == nil {
			return nil
		}
	}
	if err := h.set(p, screen); err != nil {
		return err
	}
	// The picture's own format costs only a copy, and the other one little more.
	format := h.view.Format
	err := h.drawOnPlane(format)
	if h.path = pathCopied; err == nil || h.drawOnPlane(YUV420+NV12-format) == nil {
		return nil
	}
	h.path, h.refusal = pathConverted, cmp.Or(h.refusal, err)
	buffer, err := h.output.Back(whole)
	if err != nil {
		return absent(err)
	}
	covered := rect{buffer.Covered.Min.X, buffer.Covered.Min.Y, buffer.Covered.Dx(), buffer.Covered.Dy()}
	h.drawOn(&Picture{Planes: buffer.Planes, Strides: buffer.Strides, Width: whole.Size.X, Height: whole.Size.Y, Format: XRGB}, &covered)
	buffer.Covered = covered.bounds()
	return nil
}

// layerFor leaves scaling and colour conversion to the card.
func layerFor(p *Picture, format kms.Format, width, height int, target rect) (kms.Layer, error) {
	l := kms.Layer{
		Format: format, Size: image.Pt(width&^1, height&^1), Target: target.bounds(),
		Encoding: planeEncodings[p.Matrix], Range: planeRanges[p.FullRange],
	}
	if l.Size.X == 0 || l.Size.Y == 0 {
		return l, errOffScreen
	}
	return l, nil
}

func (h *head) importBuffer(p *Picture, screen geometry) error {
	switch b := p.DMABuf; {
	case !p.showable():
		return errBadPicture
	case h.layout.Rotate != 0:
		return errTurned
	default:
		crop, target := h.layout.place(p.geometry(), screen)
		l, err := layerFor(p, kms.Format(b.Format), crop.w, crop.h, target)
		if err != nil {
			return err
		}
		l.Modifier, l.Origin = b.Modifier, b.Origin.Add(image.Pt(crop.x, crop.y))
		return h.output.Import(l, p.memory())
	}
}

func (h *head) drawOnPlane(format Format) error {
	v := &h.view
	l, err := layerFor(v, planeFormats[format], v.Width, v.Height, h.target)
	if err != nil {
		return err
	}
	buffer, err := h.output.Back(l)
	if err != nil {
		return err
	}
	v.Width, v.Height = l.Size.X, l.Size.Y
	dst := *v
	dst.Planes, dst.Strides, dst.Format = buffer.Planes, buffer.Strides, format
	h.draw(dst)
	return nil
}
