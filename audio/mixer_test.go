package audio

import (
	"slices"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/audio/internal/ring"
	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func mix(t *testing.T, in []float32, outChannels int, choice string) []float32 {
	t.Helper()
	m, err := NewMixer(len(in), outChannels, choice)
	if err != nil {
		t.Fatal(err)
	}
	out := slices.Repeat([]float32{9}, 2*outChannels)
	m.Mix(slices.Repeat(in, 2), out)
	return out[outChannels:]
}

func TestMixerRoutes(t *testing.T) {
	for _, c := range []struct {
		choice   string
		in, want []float32
	}{
		{"", []float32{1, 2}, []float32{1, 2}},
		{"", []float32{1}, []float32{1, 1}},
		{"", []float32{1, 2}, []float32{1.5}},
		{"", []float32{1, 2}, []float32{1, 2, 0, 0, 0, 0}},
		{"", []float32{0, 0, 1, 1, 0, 0}, []float32{0.293, 0.293}},
		{"", []float32{1, 0, 0, 0, 0, 1}, []float32{0.414, 0.293}},
		{"3,4", []float32{1, 2, 3, 4}, []float32{3, 4}},
		{" Right, left", []float32{1, 2}, []float32{2, 1, 0}},
		{"2", []float32{1, 2}, []float32{2, 2, 2}},
		{"right", []float32{1}, []float32{1, 1}},
	} {
		if got := mix(t, c.in, len(c.want), c.choice); distance(got, c.want) > 0.001 {
			t.Errorf("%q of %v is %v, want %v", c.choice, c.in, got, c.want)
		}
	}
}

func TestDefaultMixNeitherClipsNorLosesAChannel(t *testing.T) {
	for in := 1; in <= 16; in++ {
		for out := 1; out <= 16; out++ {
			if most := peak(mix(t, slices.Repeat([]float32{1}, in), out, "")); most > 1.000001 {
				t.Errorf("%d to %d peaks at %v", in, out, most)
			}
			for channel := range in {
				alone := make([]float32, in)
				alone[channel] = 1
				if peak(mix(t, alone, out, "")) == 0 && (in >= len(layouts) || layouts[in][channel] != lowFrequency) {
					t.Errorf("%d to %d loses channel %d", in, out, channel+1)
				}
			}
		}
	}
}

func TestCardsGetSurroundInTheirOwnOrder(t *testing.T) {
	layout := cardLayout(6, false, nil)
	card := &Output{ring: &ring.Ring{Channels: 6}, speakers: &layout}
	for choice, want := range map[string][]float32{"": {1, 2, 5, 6, 3, 4}, "1,2,3,4,5,6": {1, 2, 3, 4, 5, 6}} {
		m, err := card.NewMixer(6, choice)
		testkit.Must(t, err)
		got := make([]float32, 6)
		if m.Mix([]float32{1, 2, 3, 4, 5, 6}, got); !slices.Equal(got, want) {
			t.Errorf("%q gave %v", choice, got)
		}
	}
}

func TestBadChoicesAreExplained(t *testing.T) {
	for choice, want := range map[string]string{
		"0": "not a channel", "1,,2": "not a channel", "middle": "not a channel", "17": "not a channel",
		"3": "no channel 3", "1,2,1": "only 2 outputs", strings.Repeat("1,", 16) + "1": "at most 16",
	} {
		if _, err := NewMixer(2, 2, choice); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", choice, err)
		}
	}
}

func FuzzChannels(f *testing.F) {
	f.Add("left, 4,RIGHT")
	f.Fuzz(func(t *testing.T, choice string) {
		outputs, err := CheckChannels(choice)
		if _, mixErr := NewMixer(16, max(outputs, 1), choice); (err == nil) != (mixErr == nil) {
			t.Fatalf("the check says %v and the mixer %v", err, mixErr)
		}
	})
}
