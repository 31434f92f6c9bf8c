package display

// rotateBand is how many columns are turned together, so that the source rows
// that they come from stay in the cache.
const rotateBand = 64

// rotate fills dst with src turned clockwise by 90, 180 or 270 degrees.
func rotate(dst, src *Picture, degrees int) {
	for plane, in := range src.Planes {
		bytes, rows := src.PlaneSize(plane)
		if rows == 0 {
			continue
		}
		size, stride := src.sampleBytes(plane), src.Strides[plane]
		right, bottom := bytes-size, (rows-1)*stride
		// Where dst's first sample is in src, and the steps for one to the right and one down.
		first, across, down := bottom, -stride, size
		switch degrees {
		case 180:
			first, across, down = bottom+right, -size, -stride
		case 270:
			first, across, down = right, stride, -size
		}
		bytes, rows = dst.PlaneSize(plane)
		for left := 0; left < bytes; left += rotateBand {
			for y := range rows {
				out := dst.Planes[plane][y*dst.Strides[plane]:][left:min(left+rotateBand, bytes)]
				gather(out, in, first+y*down+left/size*across, across, size)
			}
		}
	}
}

// gather fills out with samples of one or two bytes that lie a step apart.
func gather(out, in []byte, at, step, size int) {
	if size == 1 {
		for x := range out {
			out[x] = in[at]
			at += step
		}
		return
	}
	for x := 0; x < len(out); x, at = x+2, at+step {
		out[x], out[x+1] = in[at], in[at+1]
	}
}
