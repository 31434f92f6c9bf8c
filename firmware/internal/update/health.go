package update

import (
	"slices"
	"strings"
)

// ability is something that works. The texts are stored in the record.
type ability string

const (
	player         ability = "the player"
	settings       ability = "the settings"
	network        ability = "the network"
	routedAddress  ability = "the DHCP or static address"
	screen         ability = "the screen"
	soundCard      ability = "the sound card"
	hdmiSound      ability = "HDMI sound"
	playback       ability = "playback"
	streamSound    ability = "the stream's sound"
	streamPictures ability = "the stream's pictures"
)

// abilities lists those that this version can judge, causes before their effects.
var abilities = []ability{player, settings, network, routedAddress, screen, soundCard, hdmiSound, playback, streamSound, streamPictures}

// observation is the player's answer, and what the kernel says beside it.
type observation struct {
	PID         int // 0 if the player did not answer
	Summary     string
	BadSettings bool `json:"bad_settings"`
	Report      struct {
		State        string
		Audio, Video medium
	}

	hasAddress, hasRoutedAddress bool
	displayOff                   bool // the driver has connectors, and finds nothing on any
}

// medium is the part of stats.Audio and stats.Video that is judged.
type medium struct {
	SecondsPlayed float64 `json:"seconds_played"`
	FramesShown   uint64  `json:"frames_shown"`
	Device        struct{ Name, Problem string }
	Network       struct{ Packets uint64 }
}

func (m medium) isOpen() bool { return m.Device.Name != "" && m.Device.Problem == "" }

func those(holds map[ability]bool) []ability {
	return slices.DeleteFunc(slices.Clone(abilities), func(a ability) bool { return !holds[a] })
}

// devices returns what works whether or not there is anything to play.
func (o observation) devices() []ability {
	audio := o.Report.Audio
	return those(map[ability]bool{
		player: o.PID != 0, settings: o.PID != 0 && !o.BadSettings,
		network: o.hasAddress, routedAddress: o.hasRoutedAddress,
		screen: o.Report.Video.isOpen(), soundCard: audio.isOpen(),
		hdmiSound: audio.isOpen() && strings.Contains(strings.ToLower(audio.Device.Name), "hdmi"),
	})
}

// presented returns what the source has played since an earlier observation.
func (o observation) presented(earlier observation) []ability {
	if o.Report.State == "fallback" || o.Report.State == "pattern" {
		return nil
	}
	sound := o.Report.Audio.SecondsPlayed > earlier.Report.Audio.SecondsPlayed
	pictures := o.Report.Video.FramesShown > earlier.Report.Video.FramesShown
	return those(map[ability]bool{playback: sound || pictures, streamSound: sound, streamPictures: pictures})
}

func (o observation) arriving(earlier observation) bool {
	return o.Report.Audio.Network.Packets > earlier.Report.Audio.Network.Packets ||
		o.Report.Video.Network.Packets > earlier.Report.Video.Network.Packets
}

// excused returns what cannot be expected, because the sender or the display is off.
func (o observation) excused(earlier observation, before []ability) []ability {
	senderOff := !o.arriving(earlier)
	speakersOff := o.displayOff && slices.Contains(before, hdmiSound)
	return those(map[ability]bool{
		screen: o.displayOff, soundCard: speakersOff, hdmiSound: speakersOff,
		playback:    o.displayOff || senderOff && o.Report.State != "playing",
		streamSound: senderOff || speakersOff, streamPictures: senderOff || o.displayOff,
	})
}
