package kms

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// smoothHz is under 50 Hz, and over the rates at which motion judders.
const smoothHz = 47

// Mode is what the user asks of a display. The zero value leaves it all to us.
type Mode struct {
	Match bool        // the refresh rate follows the stream's
	Size  image.Point // zero for any
	Hz    float64     // zero for any
}

var modeSyntax = regexp.MustCompile(`^([1-9]\d{1,4}) ?[x×] ?([1-9]\d{1,4})(?: ?@ ?([1-9]\d{0,2}(?:\.\d+)?) ?(?:hz)?)?$`)

// ParseMode reads auto, match or WxH[@HZ]. Empty is auto.
func ParseMode(text string) (m Mode, err error) {
	word := strings.ToLower(strings.TrimSpace(text))
	if word == "" || word == "auto" || word == "match" {
		return Mode{Match: word == "match"}, nil
	}
	parts := modeSyntax.FindStringSubmatch(word)
	if parts == nil {
		return m, fmt.Errorf("bad mode %q; write auto, match, or a size and perhaps a rate, as in 1920x1080 or 1920x1080@50", text)
	}
	m.Size.X, _ = strconv.Atoi(parts[1]) // the syntax allows only numbers
	m.Size.Y, _ = strconv.Atoi(parts[2])
	m.Hz, _ = strconv.ParseFloat(parts[3], 64)
	return m, nil
}

func (m Mode) String() string {
	return strings.TrimSuffix(fmt.Sprintf("%dx%d@%g", m.Size.X, m.Size.Y, m.Hz), "@0")
}

func (m Mode) allows(mode *modeInfo) bool {
	return m.Size == image.Point{} || mode.size() == m.Size && (m.Hz == 0 || math.Abs(mode.hz()-m.Hz) < 0.5)
}

// rank returns a display's modes, whose preferred one comes first, in the order in which to try them.
func (m Mode) rank(modes []modeInfo) []modeInfo {
	native := modes[0]
	// The first cost that differs decides.
	costs := func(mode *modeInfo) []float64 {
		slow := mode.hz() < smoothHz
		return []float64{
			oneIf(!m.allows(mode)),
			oneIf(m.Hz != 0 && m.allows(mode)) * (oneIf(mode.interlaced()) + math.Abs(mode.hz()-m.Hz)),
			oneIf(mode.kind&modeUserDefined == 0),  // the kernel's video= parameter
			oneIf(slow && mode.area() > 1920*1200), // 4K at 30 Hz
			oneIf(*mode != native),
			oneIf(slow || mode.interlaced()),
			oneIf(mode.area() > native.area()),
			oneIf(math.Abs(mode.shape()-native.shape()) > 0.02),
			-float64(mode.area()),
			math.Abs(mode.hz() - 60),
		}
	}
	return slices.SortedStableFunc(slices.Values(modes), func(a, b modeInfo) int { return slices.Compare(costs(&a), costs(&b)) })
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func (m *modeInfo) size() image.Point { return image.Pt(int(m.width), int(m.height)) }
func (m *modeInfo) area() int         { return int(m.width) * int(m.height) }
func (m *modeInfo) shape() float64    { return float64(m.width) / float64(cmp.Or(m.height, 1)) }
func (m *modeInfo) interlaced() bool  { return m.flags&modeInterlaced != 0 }
func (m *modeInfo) hz() float64       { return 1 / m.period().Seconds() }

// period is the time between vblanks, of which an interlaced frame has two.
func (m *modeInfo) period() time.Duration {
	period := time.Duration(m.hTotal) * time.Duration(m.vTotal) * time.Millisecond / time.Duration(max(m.kHz, 1))
	if m.interlaced() {
		period /= 2
	}
	return period
}

// pixelAspect is 1, except in the standard-definition television modes, which are 4:3.
func (m *modeInfo) pixelAspect() float64 {
	if m.width == 720 && (m.height == 480 || m.height == 576) {
		return 4.0 / 3 * float64(m.height) / 720
	}
	return 1
}

func (m *modeInfo) String() string {
	return fmt.Sprintf("%dx%d at %.4g Hz", m.width, m.height, m.hz())
}
