package kms

// commit is a list of property changes that take effect together. It keeps its
// memory, so building the same list again does not allocate.
type commit struct {
	objects, counts, properties []uint32
	values                      []uint64
	argument                    atomicCommit
}

func (c *commit) reset() {
	c.objects, c.counts, c.properties, c.values = c.objects[:0], c.counts[:0], c.properties[:0], c.values[:0]
}

// set adds a change, unless the object lacks the property.
func (c *commit) set(o *object, name string, value uint64) {
	p, ok := o.properties[name]
	if !ok {
		return
	}
	if n := len(c.objects); n == 0 || c.objects[n-1] != o.id {
		c.objects, c.counts = append(c.objects, o.id), append(c.counts, 0)
	}
	c.counts[len(c.counts)-1]++
	c.properties, c.values = append(c.properties, p.id), append(c.values, value)
}

// show puts a buffer on a plane.
func (c *commit) show(p *plane, crtc uint32, b *Buffer) {
	const upright, opaque = 1, 0xffff
	o, l := &p.object, &b.layer
	c.set(o, "FB_ID", uint64(b.fb))
	c.set(o, "CRTC_ID", uint64(crtc))
	c.set(o, "SRC_X", uint64(l.Origin.X)<<16)
	c.set(o, "SRC_Y", uint64(l.Origin.Y)<<16)
	c.set(o, "SRC_W", uint64(l.Size.X)<<16)
	c.set(o, "SRC_H", uint64(l.Size.Y)<<16)
	c.set(o, "CRTC_X", uint64(l.Target.Min.X))
	c.set(o, "CRTC_Y", uint64(l.Target.Min.Y))
	c.set(o, "CRTC_W", uint64(l.Target.Dx()))
	c.set(o, "CRTC_H", uint64(l.Target.Dy()))
	c.set(o, "rotation", upright) // these two may be left over from another program
	c.set(o, "alpha", opaque)
	if l.Format != XRGB {
		c.set(o, "COLOR_ENCODING", o.properties["COLOR_ENCODING"].enums[string(l.Encoding)])
		c.set(o, "COLOR_RANGE", o.properties["COLOR_RANGE"].enums[string(l.Range)])
	}
}

func (c *commit) hide(p *plane) {
	c.set(&p.object, "FB_ID", 0)
	c.set(&p.object, "CRTC_ID", 0)
}

func (c *commit) apply(to card, flags uint32, userData uint64) error {
	c.argument = atomicCommit{
		flags: flags, objectCount: uint32(len(c.objects)), userData: userData,
		objects: addressOf(c.objects), counts: addressOf(c.counts), properties: addressOf(c.properties), values: addressOf(c.values),
	}
	return call(to, cmdAtomic, &c.argument)
}
