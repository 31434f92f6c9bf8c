//nolint:gocritic // it finds 0 == 0 in the pointer checks that cgo generates
package card

/*
#cgo pkg-config: alsa
#include <alsa/asoundlib.h>
*/
import "C"

import (
	"errors"
	"slices"
	"strings"
	"syscall"
	"time"
	"unsafe"

	"github.com/playoutd/playoutd/audio/internal/ring"
)

// PortAudio lists no ALSA name that has arguments, such as hdmi:CARD=vc4hdmi1,
// and cannot tell a card's own formats from those that ALSA converts. So we ask
// ALSA, and hand PortAudio the chosen device under this name.
const alias = "playoutd-output"

// plumbing is what ALSA's stock configuration names besides places to play sound.
var plumbing = []string{
	"null", "cards", "file", "tee", "shm", "plug", "dmix", "dsnoop", "usbstream", "oss", "modem", "phoneline",
	"lavrate", "samplerate", "speexrate", "speex", "upmix", "vdownmix", "front", "rear", "side", "center_lfe",
	"surround21", "surround40", "surround41", "surround50", "surround51", "surround71",
}

// cString returns text in Go's memory, for the length of a call.
func cString(text string) *C.char { return (*C.char)(unsafe.Pointer(&append([]byte(text), 0)[0])) }

// kernelNotSupported is ENOTSUPP, with which vc4_hdmi_audio_startup refuses.
const kernelNotSupported = 524

func alsaError(code C.int) error {
	if code >= 0 {
		return nil
	}
	if -code == kernelNotSupported {
		return errors.New("no display that takes sound is connected")
	}
	return syscall.Errno(-code)
}

// rereadConfiguration makes ALSA notice cards that came since it last looked.
func rereadConfiguration() error {
	C.snd_config_update_free_global()
	return alsaError(C.snd_config_update())
}

// listDevices returns the default, the cards' devices and those of the user's
// configuration. Not all of them need open.
func listDevices(withHints bool) []Device {
	devices := []Device{{Name: "default"}}
	add := func(d Device) {
		kind, _, _ := strings.Cut(d.Name, ":")
		if i := slices.IndexFunc(devices, func(known Device) bool { return known.Name == d.Name }); i >= 0 {
			devices[i].Description += d.Description
		} else if !slices.Contains(plumbing, kind) {
			devices = append(devices, d)
		}
	}
	for _, name := range configuredNames() {
		add(Device{Name: name})
	}
	var hints *unsafe.Pointer
	if !withHints || C.snd_device_name_hint(-1, cString("pcm"), &hints) < 0 {
		return devices
	}
	defer C.snd_device_name_free_hint(hints)
	for hint := hints; *hint != nil; hint = (*unsafe.Pointer)(unsafe.Add(unsafe.Pointer(hint), unsafe.Sizeof(*hint))) {
		if hintField(*hint, "IOID") != "Input" {
			add(Device{hintField(*hint, "NAME"), strings.ReplaceAll(hintField(*hint, "DESC"), "\n", ", ")})
		}
	}
	return devices
}

func anyCard() bool {
	number := C.int(-1)
	return C.snd_card_next(&number) >= 0 && number >= 0
}

func hintField(hint unsafe.Pointer, field string) string {
	text := C.snd_device_name_get_hint(hint, cString(field))
	defer C.free(unsafe.Pointer(text))
	return C.GoString(text)
}

// configuredNames returns the definitions without arguments, which hints may leave out.
func configuredNames() (names []string) {
	var all, found *C.snd_config_t
	if C.snd_config_search(C.snd_config, cString("pcm"), &all) < 0 {
		return nil
	}
	for i := C.snd_config_iterator_first(all); i != C.snd_config_iterator_end(all); i = C.snd_config_iterator_next(i) {
		entry := C.snd_config_iterator_entry(i)
		var id *C.char
		if C.snd_config_search(entry, cString("type"), &found) >= 0 &&
			C.snd_config_search(entry, cString("@args"), &found) < 0 && C.snd_config_get_id(entry, &id) >= 0 {
			names = append(names, C.GoString(id))
		}
	}
	return names
}

// defineAlias makes alias stand for a device, until the configuration is read again.
func defineAlias(name string) error {
	quoted := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(name)
	text := `pcm.!` + alias + ` { type empty slave.pcm "` + quoted + `" }`
	var input *C.snd_input_t
	if err := alsaError(C.snd_input_buffer_open(&input, cString(text), C.ssize_t(len(text)))); err != nil {
		return err
	}
	defer C.snd_input_close(input)
	return alsaError(C.snd_config_load(C.snd_config, input))
}

// format is how a card is driven.
type format struct {
	Rate, Channels, Bits int
	Period               int // in frames; 0 if the card cannot have the one we want
	HDMI                 bool
	Map                  []string
}

// negotiate returns the format nearest to a wish that a device takes with no
// conversion by ALSA, or else with it.
func negotiate(name string, wish *Wish) (format, error) {
	f, err := negotiateIn(C.SND_PCM_NO_AUTO_RESAMPLE|C.SND_PCM_NO_AUTO_CHANNELS|C.SND_PCM_NO_AUTO_FORMAT, name, wish)
	if errors.Is(err, errNoFormat) {
		f, err = negotiateIn(C.SND_PCM_NO_AUTO_RESAMPLE, name, wish)
	}
	if errors.Is(err, errNoFormat) {
		f, err = negotiateIn(0, name, wish)
	}
	return f, err
}

var errNoFormat = errors.New("it takes no PCM format that we play")

var sampleFormats = []struct {
	alsa C.snd_pcm_format_t
	bits int
}{{C.SND_PCM_FORMAT_S32, 32}, {C.SND_PCM_FORMAT_FLOAT, 32}, {C.SND_PCM_FORMAT_S24_3LE, 24}, {C.SND_PCM_FORMAT_S16, 16}}

func negotiateIn(mode C.int, name string, wish *Wish) (format, error) {
	var pcm *C.snd_pcm_t
	if err := alsaError(C.snd_pcm_open(&pcm, cString(name), C.SND_PCM_STREAM_PLAYBACK, mode|C.SND_PCM_NONBLOCK)); err != nil {
		return format{}, err
	}
	defer C.snd_pcm_close(pcm)
	var space *C.snd_pcm_hw_params_t
	if err := alsaError(C.snd_pcm_hw_params_malloc(&space)); err != nil {
		return format{}, err
	}
	defer C.snd_pcm_hw_params_free(space)
	if C.snd_pcm_hw_params_any(pcm, space) < 0 {
		return format{}, errNoFormat
	}

	// Each call that succeeds narrows the space; one that fails leaves it alone.
	var f format
	for _, n := range channelChoices(wish.Channels) {
		if C.snd_pcm_hw_params_set_channels(pcm, space, C.uint(n)) >= 0 {
			f.Channels = n
			break
		}
	}
	for _, r := range []int{wish.Rate, 48000, 44100, 96000, 88200, 192000, 176400, 32000, 24000, 22050, 16000, 8000} {
		if C.snd_pcm_hw_params_set_rate(pcm, space, C.uint(r), 0) >= 0 {
			f.Rate = r
			break
		}
	}
	for _, s := range sampleFormats {
		if f.Channels > 0 && f.Rate > 0 && C.snd_pcm_hw_params_set_format(pcm, space, s.alsa) >= 0 {
			f.Bits = s.bits
			if n := f.Rate / int(time.Second/Period(wish.Buffer)); C.snd_pcm_hw_params_test_period_size(pcm, space, C.snd_pcm_uframes_t(n), 0) >= 0 {
				f.Period = n
			}
			// hdmi-codec.c chooses its map from the display's speakers, once it knows the channels.
			if f.HDMI = isHDMI(pcm, name); f.Channels > 2 && C.snd_pcm_hw_params(pcm, space) >= 0 {
				f.Map = channelMap(pcm)
			}
			return f, nil
		}
	}
	return format{}, errNoFormat
}

// isHDMI also asks the driver, for names such as default. "MAI PCM" is vc4's.
func isHDMI(pcm *C.snd_pcm_t, name string) bool {
	var info *C.snd_pcm_info_t
	if C.snd_pcm_info_malloc(&info) >= 0 {
		defer C.snd_pcm_info_free(info)
		if C.snd_pcm_info(pcm, info) >= 0 {
			name += " " + C.GoString(C.snd_pcm_info_get_id(info))
		}
	}
	return strings.Contains(strings.ToLower(name), "hdmi") || strings.Contains(name, "MAI PCM")
}

func channelMap(pcm *C.snd_pcm_t) []string {
	found := C.snd_pcm_get_chmap(pcm)
	if found == nil {
		return nil
	}
	defer C.free(unsafe.Pointer(found))
	var text [256]C.char
	if C.snd_pcm_chmap_print(found, C.size_t(len(text)), &text[0]) < 0 {
		return nil
	}
	return strings.Fields(C.GoString(&text[0]))
}

// channelChoices puts spare channels before missing ones.
func channelChoices(wish int) (choices []int) {
	for n := wish; n <= ring.MaxChannels; n++ {
		choices = append(choices, n)
	}
	for n := wish - 1; n > 0; n-- {
		choices = append(choices, n)
	}
	return choices
}
