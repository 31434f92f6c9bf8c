package mpeg2

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/lab/testkit/allocs"
)

// rebuild merges keep layers of each frame up to the type last, and repeats the others.
func rebuild(t *testing.T, all []Frame, keep int, last PictureType) (stream []byte) {
	t.Helper()
	var m Merger
	for i, frame := range all {
		var data []byte
		var err error
		size := frame.Sizes[keep-1]
		if frame.Type <= last {
			data, err = m.Merge(frame.Layers[:keep])
		} else {
			data, err = m.Repeat(frame.Layers[0])
			size = frame.RepeatSize
		}
		if err != nil || len(data) != size {
			t.Fatalf("frame %d with %d layers: %d bytes, not %d; %v", i, keep, len(data), size, err)
		}
		stream = append(stream, data...)
	}
	return stream
}

func TestEveryKindOfStreamMergesAtEveryFidelity(t *testing.T) {
	for name, options := range map[string]string{
		"progressive":       "-q:v 1 -qmin 1",
		"interlaced, B.15":  "-q:v 3 -flags +ildct+ilme -intra_vlc 1 -alternate_scan 1 -dc 10",
		"4:2:2, closed GOP": "-b:v 1M -pix_fmt yuv422p -lumi_mask 0.3 -flags +cgop -sc_threshold 1000000000",
		"padded":            "-b:v 6M -minrate 6M -maxrate 6M -bufsize 400k -ps 300",
		"field pictures":    "",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source := authorStream(1)
			if options != "" {
				source = encode(t, "592x48", options) // wide enough for an address escape
			}
			all := splitAll(t, source)
			if !bytes.Equal(rebuild(t, all, Layers, B), source) {
				t.Fatal("all layers together are not the source")
			}
			stored := 0
			for _, frame := range all {
				stored += len(slices.Concat(frame.Layers[:]...))
			}
			if stored > len(source) {
				t.Errorf("the layers take %d bytes, the source %d", stored, len(source))
			}
			var joined []byte
			for keep := 1; keep < Layers; keep++ {
				joined = append(joined, rebuild(t, all, keep, []PictureType{I, P, B, B}[keep-1])...)
			}
			if shown := len(decode(t, joined)); shown != 4*len(all) {
				t.Errorf("%d frames decode, not %d", shown, 4*len(all))
			}
		})
	}
}

func TestStandInsShowTheKeyframeAgain(t *testing.T) {
	t.Parallel()
	for _, source := range [][]byte{authorStream(2), encode(t, "592x48", "-q:v 4")} {
		all := splitAll(t, source)
		keyframes := len(slices.DeleteFunc(slices.Clone(all), func(f Frame) bool { return f.Type != I }))
		if distinct := len(slices.Compact(decode(t, rebuild(t, all, Layers, I)))); distinct != keyframes {
			t.Errorf("%d different pictures from %d keyframes", distinct, keyframes)
		}
	}
}

func TestJoinableStreamsRepeatTheSequenceHeader(t *testing.T) {
	m := Merger{Joinable: true}
	for i, frame := range splitAll(t, authorStream(3)) {
		data, err := m.Merge(frame.Layers[:])
		testkit.Must(t, err)
		if starts, mpeg2 := Starts(data); starts != (frame.Type == I) || starts != mpeg2 {
			t.Errorf("frame %d of type %d: Starts = %v, %v", i, frame.Type, starts, mpeg2)
		}
	}
}

func TestDamageIsRefused(t *testing.T) {
	whole, plain := frames(authorStream(4))[0], frames(encode(t, "32x32", ""))
	second, third := bytes.Index(whole, []byte{0, 0, 1, 2}), bytes.Index(whole, []byte{0, 0, 1, 3})
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"empty":              {nil, errIncomplete},
		"cut in a slice":     {whole[:second+40], errSlice},
		"cut after a slice":  {whole[:second], errIncomplete},
		"a slice missing":    {slices.Concat(whole[:second], whole[third:]), errIncomplete},
		"no sequence header": {whole[len(sequenceHeaderOf(whole)):], errNoHeader},
		"two frames":         {slices.Concat(plain[:2]...), errHeader},
		"scalable":           {[]byte{0, 0, 1, extensionStart, scalableExtension << 4}, ErrScalable},
	} {
		if _, err := new(Splitter).Split(c.data); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, not %v", name, err, c.want)
		}
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	var s Splitter
	var m Merger
	all := frames(authorStream(5))
	if n := allocs.Count(func() {
		for _, data := range all {
			frame, err := s.Split(data)
			testkit.Must(t, err)
			if frame.Type == B {
				_, err = m.Repeat(frame.Layers[0])
			} else {
				_, err = m.Merge(frame.Layers[:3])
			}
			testkit.Must(t, err)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// Whatever splits must merge back, at the promised sizes.
func sequenceHeaderOf(frame []byte) []byte {
	header, _, _ := bytes.Cut(frame, []byte{0, 0, 1, groupStart})
	return header
}

func FuzzSplit(f *testing.F) {
	all := frames(authorStream(6))
	for _, frame := range all[:3] {
		f.Add(slices.Concat(sequenceHeaderOf(all[0]), frame))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := new(Splitter).Split(data)
		if err != nil {
			return
		}
		for keep := 1; keep < Layers; keep++ {
			rebuild(t, []Frame{*frame}, keep, B)
		}
		if !bytes.HasSuffix(data, rebuild(t, []Frame{*frame}, Layers, B)) {
			t.Error("all layers together are not the source")
		}
	})
}

func FuzzMerge(f *testing.F) {
	l := splitAll(f, authorStream(7))[0].Layers
	f.Add(l[0], l[1], l[2], l[3], l[4])
	f.Fuzz(func(t *testing.T, a, b, c, d, e []byte) {
		for keep := 1; keep <= Layers; keep++ {
			if data, err := new(Merger).Merge([][]byte{a, b, c, d, e}[:keep]); err == nil && len(data) > 0 && !bytes.HasPrefix(data, startPrefix) {
				t.Error("no start code")
			}
		}
		_, _ = new(Merger).Repeat(a)
	})
}

func BenchmarkSplit(b *testing.B) {
	source := encode(b, "720x576", "-b:v 6M")
	all := frames(source)
	b.SetBytes(int64(len(source)))
	var s Splitter
	for b.Loop() {
		for _, data := range all {
			_, err := s.Split(data)
			testkit.Must(b, err)
		}
	}
}
