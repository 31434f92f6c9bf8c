package mpeg2

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// encode has ffmpeg make a short stream.
func encode(t testing.TB, size, options string) []byte {
	path := filepath.Join(t.TempDir(), "source.m2v")
	args := "-v error -f lavfi -i testsrc2=r=25:d=0.8:s=" + size + ",noise=alls=12:allf=t -c:v mpeg2video -g 9 -bf 2 " + options
	testkit.Run(t, "ffmpeg", append(strings.Fields(args), path)...)
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return data
}

// frames cuts a stream as a demuxer would.
func frames(stream []byte) (all [][]byte) {
	var h headers
	start, afterSlice := 0, false
	for rest := stream; rest != nil; {
		at := len(stream) - len(rest)
		code, body, next := nextUnit(rest)
		if afterSlice && !isSlice(code) && (h.structure == wholeFrame || h.secondField) {
			all, start = append(all, stream[start:at]), at
		}
		if afterSlice = isSlice(code); !afterSlice {
			_ = h.parse(code, body) // Split reports it
		}
		rest = next
	}
	return append(all, stream[start:])
}

// author writes random but valid streams with what ffmpeg's encoder lacks: field
// pictures, 16x8 and dual-prime motion, concealment vectors, every code of both
// tables, padding, and only one sequence header.
type author struct {
	writer
	*rand.Rand
	h headers
}

func authorStream(seed uint64) []byte {
	a := author{Rand: rand.New(rand.NewPCG(seed, 0))}
	a.header(sequenceStart, 96, 12, 96, 12, 1, 4, 3, 4, 5000, 18, 1, 1, 112, 10, 0, 3)
	a.header(extensionStart, sequenceExtension, 4, 0x48, 8, 0, 1, 1, 2, 0, 16, 1, 1, 0, 16)
	for group := range 2 {
		a.header(groupStart, 1<<12, 25, 1-group, 1, 0, 1)
		for i, kind := range []PictureType{I, P, B, B, P, B, B} {
			order := []int{0, 3, 1, 2, 6, 4, 5}[i]
			if a.IntN(3) == 0 {
				a.picture(order, kind, wholeFrame)
				continue
			}
			a.picture(order, kind, 1)
			a.picture(order, kind, bottomField)
		}
	}
	return a.data
}

// header writes pairs of value and length.
func (a *author) header(code byte, fields ...int) {
	a.startCode(code)
	start := len(a.data)
	for pair := range slices.Chunk(fields, 2) {
		a.write(pair[0], pair[1])
	}
	a.align()
	_ = a.h.parse(code, a.data[start:]) // ffmpeg is the judge
}

func (a *author) picture(order int, kind PictureType, structure int) {
	a.header(pictureStart, order, 10, int(kind), 3, 0xFFFF, 16, 0x77>>(4*(3-kind)), 4*int(kind-1), 0, 1)
	a.header(extensionStart, codingExtension, 4, 0x2121, 16, 0, 2, structure, 2, 0, 2, a.IntN(16), 4, 0, 4)
	for row := range a.h.rows() {
		a.startCode(byte(row + 1))
		a.write(0b00010_0, 6)
		for range a.h.columns() {
			a.macroblock()
		}
		a.align()
		a.data = append(a.data, make([]byte, a.IntN(3))...)
	}
}

// word writes one of a list of codes.
func (a *author) word(words string) {
	all := strings.Fields(words)
	a.write(parseCode(strings.ReplaceAll(all[a.IntN(len(all))], "s", []string{"0", "1"}[a.IntN(2)])))
}

func (a *author) macroblock() {
	parts := a.IntN(32)
	for macroblockCodes[a.h.kind][parts] == "" {
		parts = a.IntN(32)
	}
	a.word("1")
	a.word(macroblockCodes[a.h.kind][parts])
	motion, intra := a.h.plainMotion(), parts&isIntra != 0
	if parts&(hasForward|hasBackward) != 0 {
		motion = 1 + a.IntN(map[PictureType]int{P: 3, B: 2}[a.h.kind])
		a.write(motion, 2)
	}
	if a.h.structure == wholeFrame && parts&(isIntra|hasPattern) != 0 {
		a.word("0 1")
	}
	if parts&hasQuantiser != 0 {
		a.word("00001 00011")
	}
	for _, direction := range []int{hasForward, hasBackward} {
		if parts&direction != 0 {
			a.vectors(motion)
		}
	}
	blocks := 0
	if intra {
		if blocks = 6; a.h.concealmentVectors {
			a.vectors(motion)
			a.word("1")
		}
	} else if parts&hasPattern != 0 {
		blocks = 1 + a.IntN(6)
		a.word(patternCodes[blocks])
	}
	for i := range blocks {
		a.block(intra, i < 4)
	}
}

func (a *author) vectors(motion int) {
	selects := map[[2]int]int{{wholeFrame, fieldMotion}: 2, {1, fieldMotion}: 1, {1, frameMotion}: 2,
		{bottomField, fieldMotion}: 1, {bottomField, frameMotion}: 2}[[2]int{a.h.structure, motion}]
	for range max(selects, 1) {
		a.write(0, min(selects, 1))
		for _, component := range []string{"1 01s0 001s1 0000001100s1", "1 01s 0000101s"} {
			if a.word(component); motion == dualPrime {
				a.word("0 1s")
			}
		}
	}
}

func (a *author) block(intra, luma bool) {
	table := 0
	switch {
	case !intra:
		a.word("1s")
	case luma:
		table = a.h.intraTable
		a.word("100 00s")
	default:
		table = a.h.intraTable
		a.word("00 01s")
	}
	for position := 1; a.IntN(6) > 0; {
		window := a.Uint64() >> a.IntN(12)
		m := books().coefficient[table].find(window)
		run, length := int(m.value), int(m.length)
		if m.value == escape {
			run, length, window = int(window>>52&63), 24, window|1<<40
		}
		if m.length > 0 && position+run < blockCoefficients {
			a.write(int(window>>(64-length)), length)
			position += run + 1
		}
	}
	a.write(endCodes[table].code, endCodes[table].length)
}

// decode returns a checksum for each frame that ffmpeg shows, and fails on any complaint.
func decode(t testing.TB, stream []byte) (sums []string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "merged.m2v")
	testkit.Must(t, os.WriteFile(path, stream, 0o600))
	for line := range strings.Lines(testkit.Run(t, "ffmpeg", "-v", "error", "-xerror",
		"-f", "mpegvideo", "-i", path, "-fps_mode", "passthrough", "-f", "framecrc", "-")) {
		if strings.HasPrefix(line, "0,") {
			sums = append(sums, line[strings.LastIndex(line, " "):])
		} else if line[0] != '#' {
			t.Fatalf("ffmpeg: %s", line)
		}
	}
	return sums
}

// splitAll returns a copy of every frame's layers.
func splitAll(t testing.TB, stream []byte) (all []Frame) {
	t.Helper()
	var s Splitter
	for i, data := range frames(stream) {
		frame, err := s.Split(data)
		if err != nil {
			t.Fatalf("frame %d: %v", i, err)
		}
		all = append(all, *frame)
		for j, layer := range frame.Layers {
			all[i].Layers[j] = bytes.Clone(layer)
		}
	}
	return all
}
