package layers

import (
	"slices"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
	"github.com/playoutd/playoutd/syncengine/adapt"
)

func TestThePictureFollowsTheLink(t *testing.T) {
	playoutd := testkit.Playoutd(t)
	for kind := range encodings {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			s := open(t, playoutd, newClip(t, playoutd, kind, 192, 112, 2), adapt.Default, 0.55)
			s.serve()
			await := func(what string, pictures int, top bool) {
				testkit.Eventually(t, what, func() bool {
					shown := s.showings()
					return len(shown) >= pictures &&
						!slices.ContainsFunc(shown[len(shown)-pictures:], func(p showing) bool { return p.top != top })
				})
			}
			await("coarse pictures", 60, false)
			s.shape(10)
			await("the top level", 25, true)
			if code := s.player.Stop(); code != 0 {
				t.Fatal("the player's exit code is", code)
			}
			if r := testkit.ReadReport(t, s.report); r.Video.LayerLevel == 0 {
				t.Errorf("no level in %+v", r.Video)
			}
			if tone := testkit.ReadWAV(t, s.wav).Tone(0); tone.Hz < 495 || tone.Hz > 505 || tone.Seconds < 2 {
				t.Errorf("the sound is %+v", tone)
			}
		})
	}
}
