package display

// stage does what all screens share: it crops, turns, scales and converts.
type stage struct {
	layout    Layout
	converter Converter

	view   Picture // what this screen shows of the picture, turned
	target rect    // where that goes; empty if nothing falls on this screen
	turned *Picture
	dst    Picture // a field, so that handing it to the converter does not allocate
}

// set works out the view and the target. The view may refer to p until release.
func (s *stage) set(p *Picture, screen geometry) error {
	p, err := p.Readable()
	if err != nil {
		return err
	}
	if !p.Valid() || p.Format == XRGB {
		return errBadPicture
	}
	var crop rect
	crop, s.target = s.layout.place(p.geometry(), screen)
	s.view = p.part(crop)
	if s.layout.Rotate != 0 && !s.empty() {
		s.turned = reuse(s.turned, &s.view, s.layout.turn(s.view.geometry()))
		rotate(s.turned, &s.view, s.layout.Rotate)
		s.view = *s.turned
	}
	return nil
}

func (s *stage) empty() bool { return s.target == rect{} }

func (s *stage) release() { s.view, s.dst = Picture{}, Picture{} }

// draw fills dst with the view.
func (s *stage) draw(dst Picture) {
	s.dst = dst
	src := &s.view
	switch {
	case s.empty():
	case dst.Format == src.Format && dst.Width == src.Width && dst.Height == src.Height &&
		dst.Matrix == src.Matrix && dst.FullRange == src.FullRange:
		s.dst.CopyFrom(src)
	case s.converter == nil || s.converter.Convert(&s.dst, src) != nil:
		convertPlainly(&s.dst, src)
	}
}

// drawOn draws on a whole screen's buffer. It paints the bars only if the
// buffer's last picture, which covered *last, was somewhere else.
func (s *stage) drawOn(screen *Picture, last *rect) {
	if *last != s.target {
		screen.blacken()
		*last = s.target
	}
	s.draw(screen.part(s.target))
}

// reuse returns a picture of geometry g with the format and colours of like: p itself if it fits.
func reuse(p, like *Picture, g geometry) *Picture {
	if p == nil || p.Format != like.Format || p.Width != g.width || p.Height != g.height {
		p = NewPicture(like.Format, g.width, g.height)
	}
	p.Matrix, p.FullRange, p.PixelAspect = like.Matrix, like.FullRange, g.pixelAspect
	return p
}
