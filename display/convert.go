package display

// Converter scales pictures and converts their colours.
type Converter interface {
	// Convert fills dst with the whole of src, in the size, format, matrix and
	// range that dst states. It writes nothing outside dst's rows and keeps
	// neither picture. It may read up to 64 bytes past the end of a row of
	// src, which NewPicture and decoders leave room for.
	Convert(dst, src *Picture) error
}

// RGB returns the colour of a pixel.
func (p *Picture) RGB(x, y int) (r, g, b uint8) {
	if p.Format == XRGB {
		pixel := p.row(0, y)[4*x:]
		return pixel[2], pixel[1], pixel[0]
	}
	cbSample, crSample := p.chroma(x, y)
	black, lumaSpan, chromaSpan := p.levels()
	luma := (float64(p.row(0, y)[x]) - black) / lumaSpan
	kr, kb := p.Matrix.weights()
	red := luma + 2*(1-kr)*(float64(*crSample)-128)/chromaSpan
	blue := luma + 2*(1-kb)*(float64(*cbSample)-128)/chromaSpan
	green := (luma - kr*red - kb*blue) / (1 - kr - kb)
	return toByte(255 * red), toByte(255 * green), toByte(255 * blue)
}

// SetRGB colours a pixel. In YUV that sets the hue of its block of four.
func (p *Picture) SetRGB(x, y int, r, g, b uint8) {
	if p.Format == XRGB {
		copy(p.row(0, y)[4*x:], []byte{b, g, r, 255})
		return
	}
	black, lumaSpan, chromaSpan := p.levels()
	kr, kb := p.Matrix.weights()
	red, green, blue := float64(r)/255, float64(g)/255, float64(b)/255
	luma := kr*red + (1-kr-kb)*green + kb*blue
	p.row(0, y)[x] = toByte(black + luma*lumaSpan)
	cb, cr := p.chroma(x, y)
	*cb, *cr = toByte(128+chromaSpan*(blue-luma)/(2*(1-kb))), toByte(128+chromaSpan*(red-luma)/(2*(1-kr)))
}

func (p *Picture) chroma(x, y int) (cb, cr *byte) {
	if p.Format == NV12 {
		row := p.row(1, y/2)
		return &row[x&^1], &row[x|1]
	}
	return &p.row(1, y/2)[x/2], &p.row(2, y/2)[x/2]
}

func (p *Picture) levels() (black, lumaSpan, chromaSpan float64) {
	if p.FullRange {
		return 0, 255, 255
	}
	return 16, 219, 224
}

// weights returns the shares of red and blue in luma.
func (m Matrix) weights() (kr, kb float64) {
	switch m {
	case BT709:
		return 0.2126, 0.0722
	case BT2020:
		return 0.2627, 0.0593
	}
	return 0.299, 0.114
}

func toByte(v float64) uint8 { return uint8(min(max(v+0.5, 0), 255)) }

func convertPlainly(dst, src *Picture) {
	for y := range dst.Height {
		for x := range dst.Width {
			r, g, b := src.RGB((2*x+1)*src.Width/(2*dst.Width), (2*y+1)*src.Height/(2*dst.Height))
			dst.SetRGB(x, y, r, g, b)
		}
	}
}
