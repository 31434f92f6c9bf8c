package player

import (
	"fmt"
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/display"
	"github.com/playoutd/playoutd/internal/config"
	"github.com/playoutd/playoutd/syncengine"
	"github.com/playoutd/playoutd/syncengine/repair"
)

const (
	// maxAudioOffset is far more than any television delays its picture.
	maxAudioOffset = time.Second
	maxLatency     = 5 * time.Second
)

// checkedSettings is what the settings come to.
type checkedSettings struct {
	engine  syncengine.Config
	layout  display.Layout
	policy  repair.Policy
	outputs int // channels that --channels asks for; zero if it is not given
}

// CheckSettings returns the error that New would.
func CheckSettings(s config.Settings) error {
	_, err := checkSettings(&s)
	return err
}

func checkSettings(s *config.Settings) (c checkedSettings, err error) {
	if err = CheckVolume(s.Volume); err != nil {
		return c, err
	}
	if c.engine, err = engineConfig(&s.Timing); err != nil {
		return c, err
	}
	if _, err = syncengine.New(c.engine); err != nil {
		return c, err
	}
	screen := display.Options{Mode: s.Mode}
	if !is(s.Video, "none") {
		screen.Device = s.Video
	}
	if err = screen.Check(); err != nil {
		return c, err
	}
	if c.layout, err = display.ParseLayout(s.Tile, s.Bezel, s.Rotate); err != nil {
		return c, err
	}
	if c.policy, err = repair.ParsePolicy(s.Policy); err != nil {
		return c, err
	}
	c.outputs, err = audio.CheckChannels(s.Channels)
	return c, err
}

// CheckVolume refuses a volume that SetVolume would have to limit.
func CheckVolume(percent float64) error {
	if !(percent >= 0 && percent <= 100) {
		return fmt.Errorf("the volume is %v; give 0 to 100", percent)
	}
	return nil
}

// CheckAudioOffset refuses an offset that SetAudioOffset would have to limit.
func CheckAudioOffset(d time.Duration) error {
	if d.Abs() > maxAudioOffset {
		return fmt.Errorf("the audio offset is %v; give at most %v either way", d, maxAudioOffset)
	}
	return nil
}

func engineConfig(t *config.Timing) (syncengine.Config, error) {
	c := syncengine.DefaultConfig()
	c.Latency, c.AudioOffset = t.Latency.Fixed(), time.Duration(t.AudioOffset)
	c.Threshold, c.Gain = time.Duration(t.SyncThreshold), t.SyncGain
	if c.Latency > maxLatency {
		return c, fmt.Errorf("the latency is %v; give auto or at most %v", c.Latency, maxLatency)
	}
	if c.LowLatency = t.Latency == config.LowLatency || c.Latency > 0 && c.Latency < c.MinLatency; c.LowLatency {
		c.MinLatency = 0
	}
	c.MaxLatency = max(c.MaxLatency, c.Latency)

	var known bool
	masters := map[string]syncengine.Medium{"audio": syncengine.Audio, "video": syncengine.Video}
	if c.Master, known = masters[strings.ToLower(t.Master)]; !known {
		return c, fmt.Errorf("the master is %q; give audio or video", t.Master)
	}
	policies := map[string]syncengine.Waiting{"play-on": syncengine.PlayOn, "block": syncengine.Block, "substitute": syncengine.Substitute}
	if c.Waiting, known = policies[strings.ToLower(t.Waiting)]; !known {
		return c, fmt.Errorf("the waiting policy is %q; give play-on, block or substitute", t.Waiting)
	}
	return c, CheckAudioOffset(c.AudioOffset)
}

// is compares a device setting with a keyword.
func is(setting, keyword string) bool { return strings.EqualFold(setting, keyword) }
