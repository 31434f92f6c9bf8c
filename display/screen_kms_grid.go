package display

import (
	"errors"
	"image"

	"github.com/playoutd/playoutd/display/internal/kms"
)

var errGridCut = errors.New("tiles are composed in software, to be rotated or cut for a wall")

// gridPlanes puts each of a grid's pictures and labels on a plane of its own.
type gridPlanes struct {
	grid    *Grid
	stages  []stage // one for each tile
	layers  []kms.Layer
	sources []planeSource // of each layer
	drawn   []planeSource // what each layer's buffer holds
}

type planeSource struct {
	picture *Picture
	tile    int
	version uint64 // zero for text, which changes only with the picture's address
}

// prepare says whether the grid is on planes and, unless it is all black, why not.
func (p *gridPlanes) prepare(output *kms.Output, g *Grid, layout Layout, screen geometry) (ok bool, refusal error) {
	if !layout.plain() {
		return false, errGridCut
	}
	if p.grid != g {
		*p = gridPlanes{grid: g, stages: make([]stage, len(g.tiles)), drawn: make([]planeSource, 2*len(g.tiles))}
		for i := range p.stages {
			p.stages[i].converter = g.newConverter()
		}
	}
	if p.arrange(screen); len(p.layers) == 0 {
		return false, nil
	}
	if err := output.Arrange(p.layers); err != nil {
		return false, err
	}
	for i, source := range p.sources {
		if source == p.drawn[i] && output.Filled(i) {
			continue
		}
		if err := p.fill(output, i); err != nil {
			return false, err
		}
		p.drawn[i] = source
	}
	err := output.Stack()
	return err == nil, err
}

// arrange lists the layers. The card scales pictures; text seldom changes, so it is drawn at its final size.
func (p *gridPlanes) arrange(screen geometry) {
	p.layers, p.sources = p.layers[:0], p.sources[:0]
	add := func(source planeSource, l kms.Layer, err error) {
		if l.Overlay = true; err == nil && !l.Target.Empty() {
			p.layers, p.sources = append(p.layers, l), append(p.sources, source)
		}
	}
	addText := func(text *Picture, tile int, target rect) {
		l, err := layerFor(&Picture{}, kms.YUV420, target.w, target.h, target)
		add(planeSource{text, tile, 0}, l, err)
	}
	_, frame := Layout{}.place(p.grid.whole.geometry(), screen)
	for i := range p.grid.tiles {
		t, cell := &p.grid.tiles[i], p.grid.cell(i, frame)
		if shown := t.shown(); shown != nil && shown.showable() {
			_, target := Layout{}.place(shown.geometry(), geometry{cell.w, cell.h, screen.pixelAspect})
			target.x, target.y = target.x+cell.x, target.y+cell.y
			l, err := layerFor(shown, planeFormats[shown.Format], shown.Width, shown.Height, target)
			if b := shown.DMABuf; b != nil {
				l.Format, l.Imported, l.Modifier, l.Origin = kms.Format(b.Format), true, b.Modifier, b.Origin
			}
			if shown == t.Notice && shown.DMABuf == nil {
				addText(shown, i, target)
			} else {
				add(planeSource{shown, i, t.version}, l, err)
			}
		}
		addText(t.Label, i, t.labelArea(cell, frame))
	}
}

func (p *gridPlanes) fill(output *kms.Output, layer int) error {
	l, source := &p.layers[layer], p.sources[layer]
	picture, s := source.picture, &p.stages[source.tile]
	if l.Imported {
		return output.ImportOverlay(layer, picture.memory())
	}
	buffer, err := output.Overlay(layer)
	if err != nil {
		return err
	}
	defer s.release()
	dst := Picture{Planes: buffer.Planes, Strides: buffer.Strides, Width: l.Size.X, Height: l.Size.Y}
	if s.view, s.target = *picture, (rect{0, 0, dst.Width, dst.Height}); source.version != 0 {
		s.view.Width, s.view.Height = dst.Width, dst.Height
		dst.Format, dst.Matrix, dst.FullRange = picture.Format, picture.Matrix, picture.FullRange
	}
	s.draw(dst)
	return nil
}

// showable says that a plane could take the picture.
func (p *Picture) showable() bool {
	if b := p.DMABuf; b != nil {
		return min(p.Width, p.Height, len(b.Planes)) > 0 && len(b.Planes) <= 4
	}
	return p.Valid() && p.Format != XRGB
}

func (p *Picture) memory() kms.DMABuf {
	b := p.DMABuf
	return kms.DMABuf{Size: b.Origin.Add(image.Pt(p.Width, p.Height)), Planes: b.Planes, Owner: b.Owner}
}
