package audio_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/internal/play/audioout"
	"github.com/playoutd/playoutd/internal/play/session"
)

func (c card) starts() int {
	marks, _ := os.ReadFile(filepath.Join(c.folder, "starts")) // absent until the first
	return len(marks)
}

func TestSoundMovesToATelevisionThatComesOnLate(t *testing.T) {
	tv, jack := newCard(t, 48000, 2), newCard(t, 48000, 2)
	configure(t, fmt.Sprintf("pcm.tv_hdmi %s\npcm.default %s", tv.definition(), jack.definition()))
	tv.tell(t, "no-display")
	out := audioout.New(audioout.Options{Device: audio.Options{Device: "auto", Prefer: []string{"hdmi"}}, Dropouts: new(session.Dropouts)})
	var running sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer running.Wait()
	defer stop()
	running.Go(func() { _ = out.Run(ctx, func() {}) })
	playsOn := func(name, note string) func() bool {
		return func() bool {
			var r stats.Audio
			out.Report(&r)
			return r.Device.Name == name && strings.HasSuffix(r.Device.Note, note) && (note != "" || r.Device.Note == "")
		}
	}
	onJack := playsOn("default", "tv_hdmi: no display that takes sound is connected")
	testkit.Eventually(t, "the jack to stand in", onJack)

	// Neither a modeset nor a television that opens once disturbs the other card.
	testkit.Must(t, os.Remove(filepath.Join(tv.folder, "no-display")))
	out.FollowScreen("HDMI-A-1")
	testkit.Eventually(t, "a second look at the television", func() bool { return tv.starts() >= 2 })
	if !onJack() || len(jack.heard()) == 0 {
		t.Fatal("the sound left the jack at once")
	}
	testkit.Eventually(t, "the television to take over", playsOn("tv_hdmi", ""))

	helper := onlyHelper(t)
	out.FollowScreen("HDMI-A-1")
	testkit.Eventually(t, "HDMI to be opened afresh", func() bool {
		now := helpersOf(os.Getpid())
		return len(now) == 1 && now[0] != helper
	})
}

func TestSurroundFollowsTheChannelMap(t *testing.T) {
	// The stream's channels are FL FR FC LFE RL RR, numbered from 1.
	for definition, want := range map[string][]float32{
		"usb FL,FR,FC,LFE,SL,SR":          {1, 2, 3, 4, 5, 6},
		"usb NA,NA,NA,NA,NA,NA":           {1, 2, 5, 6, 3, 4},
		"hdmi NA,NA,NA,NA,NA,NA":          {1, 2, 4, 3, 5, 6},
		"hdmi FL,FR,NA,FC,RL,RR":          {1, 2, 0, 3, 5, 6},
		"hdmi FL,FR,LFE,FC,RL,RR,RLC,RRC": {1, 2, 4, 3, 0, 0, 5, 6},
	} {
		name, speakers, _ := strings.Cut(definition, " ")
		configure(t, fmt.Sprintf("pcm.default.type null\npcm.%[1]s %[2]s\npcm.%[1]s.map %[3]q", name, newCard(t, 48000, 2).definition(), speakers))
		outputs, err := audio.CheckChannels("5.1")
		testkit.Must(t, err)
		out := open(t, audio.Options{Device: name, Channels: outputs})
		mixer, err := out.NewMixer(6, "5.1")
		testkit.Must(t, err)
		got := make([]float32, out.Channels())
		if mixer.Mix([]float32{1, 2, 3, 4, 5, 6}, got); !slices.Equal(got, want) {
			t.Errorf("%s plays %v, and not %v", definition, got, want)
		}
		testkit.Must(t, out.Close())
	}
}
