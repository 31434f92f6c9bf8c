package kms

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"
)

// maxList is more objects, modes, formats or properties than any list holds.
// Asking once with room to spare cannot race with a hot-plug, as counting first does.
const maxList = 512

// ErrNoOutputs says that a file is no card, or one that only renders or lacks atomic commits.
var ErrNoOutputs = errors.New("it has no outputs that take atomic commits")

type property struct {
	id    uint32 // zero if the object lacks it
	value uint64 // when it was read
	enums map[string]uint64
}

// object is a connector, CRTC or plane.
type object struct {
	id         uint32
	properties map[string]property
}

type connector struct {
	object
	name          string
	connection    uint32
	modes         []modeInfo // the preferred one first
	possibleCRTCs uint32     // a bit for each, by index
}

type plane struct {
	object
	possibleCRTCs uint32
	formats       []Format
}

func (p *plane) is(kind uint64) bool { return p.properties["type"].value == kind }

// survey reads a card's objects. The first failure sticks.
type survey struct {
	card       card
	err        error
	crtcs      []object
	connectors []connector
	planes     []plane
}

func ask[T any](s *survey, command uintptr, argument *T) {
	if s.err == nil {
		s.err = call(s.card, command, argument)
	}
}

// filled returns the part of a list that the kernel wrote.
func filled[T any](list []T, count uint32) []T {
	return slices.Clone(list[:min(int(count), len(list))])
}

// surveyConnectors is the cheap first half of a survey: it reads no properties.
func surveyConnectors(c card) (*survey, error) {
	s := &survey{card: c}
	crtcs, connectors := make([]uint32, maxList), make([]uint32, maxList)
	resources := cardResources{crtcs: addressOf(crtcs), crtcCount: maxList, connectors: addressOf(connectors), connectorCount: maxList}
	ask(s, cmdSetClientCap, &clientCap{capUniversalPlanes, 1})
	ask(s, cmdSetClientCap, &clientCap{capAtomic, 1})
	if ask(s, cmdGetResources, &resources); s.err != nil || resources.connectorCount == 0 {
		return nil, ErrNoOutputs
	}
	for _, id := range filled(crtcs, resources.crtcCount) {
		s.crtcs = append(s.crtcs, object{id: id})
	}
	for _, id := range filled(connectors, resources.connectorCount) {
		s.connectors = append(s.connectors, s.connector(id))
	}
	return s, s.err
}

func (s *survey) connector(id uint32) connector {
	probe := getConnector{id: id} // asking for no modes makes the driver look at the cable
	ask(s, cmdGetConnector, &probe)
	modes, encoders := make([]modeInfo, probe.modeCount+1), make([]uint32, maxList)
	got := getConnector{id: id, modes: addressOf(modes), modeCount: uint32(len(modes)), encoders: addressOf(encoders), encoderCount: maxList}
	ask(s, cmdGetConnector, &got)
	c := connector{object: object{id: id}, name: connectorName(got.kind, got.kindID), connection: got.connection}
	if int(got.modeCount) <= len(modes) { // or else the kernel wrote none
		c.modes = modes[:got.modeCount]
	}
	slices.SortStableFunc(c.modes, func(a, b modeInfo) int { return cmp.Compare(b.kind&modePreferred, a.kind&modePreferred) })
	for _, id := range filled(encoders, got.encoderCount) {
		encoder := getEncoder{id: id}
		ask(s, cmdGetEncoder, &encoder)
		c.possibleCRTCs |= encoder.possibleCRTCs
	}
	return c
}

// complete reads the planes, and every object's properties.
func (s *survey) complete() error {
	ids, formats := make([]uint32, maxList), make([]Format, maxList)
	list := getPlanes{ids: addressOf(ids), count: maxList}
	ask(s, cmdGetPlanes, &list)
	for _, id := range filled(ids, list.count) {
		got := getPlane{id: id, formats: addressOf(formats), formatCount: maxList}
		ask(s, cmdGetPlane, &got)
		s.planes = append(s.planes, plane{s.object(id), got.possibleCRTCs, filled(formats, got.formatCount)})
	}
	for i, crtc := range s.crtcs {
		s.crtcs[i] = s.object(crtc.id)
	}
	for i, c := range s.connectors {
		s.connectors[i].object = s.object(c.id)
	}
	return s.err
}

func (s *survey) object(id uint32) object {
	ids, values := make([]uint32, maxList), make([]uint64, maxList)
	list := getProperties{object: id, ids: addressOf(ids), values: addressOf(values), count: maxList}
	ask(s, cmdGetProperties, &list)
	o := object{id, map[string]property{}}
	for i, propertyID := range filled(ids, list.count) {
		got, p := getProperty{id: propertyID}, property{id: propertyID, value: values[i]}
		if ask(s, cmdGetProperty, &got); got.flags&propertyEnum != 0 {
			p.enums = s.enums(propertyID, got.enumCount)
		}
		o.properties[unix.ByteSliceToString(got.name[:])] = p
	}
	return o
}

func (s *survey) enums(propertyID, count uint32) map[string]uint64 {
	entries, enums := make([]propertyEnumEntry, count), map[string]uint64{}
	ask(s, cmdGetProperty, &getProperty{id: propertyID, enums: addressOf(entries), enumCount: count})
	for _, entry := range entries {
		enums[unix.ByteSliceToString(entry.name[:])] = entry.value
	}
	return enums
}

// connectorName gives the name that the kernel's log and /sys use.
func connectorName(kind, number uint32) string {
	kinds := []string{
		"Unknown", "VGA", "DVI-I", "DVI-D", "DVI-A", "Composite", "SVIDEO", "LVDS", "Component", "DIN",
		"DP", "HDMI-A", "HDMI-B", "TV", "eDP", "Virtual", "DSI", "DPI", "Writeback", "SPI", "USB",
	}
	if int(kind) >= len(kinds) {
		kind = 0
	}
	return fmt.Sprintf("%s-%d", kinds[kind], number)
}
