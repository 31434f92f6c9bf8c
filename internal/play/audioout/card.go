package audioout

import (
	"cmp"
	"context"
	"os"
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/base/monotime"
)

const (
	cardRate    = 48000
	deviceWatch = 100 * time.Millisecond
	formatWatch = 2 * time.Millisecond
	// A lost device is looked for often at first, and then less so.
	firstRetry, lastRetry = 250 * time.Millisecond, time.Second
)

// Run opens the device, and again whenever it has gone, until ctx ends. It calls
// tried after the first attempt. Its error is one that only the user can mend.
func (o *Output) Run(ctx context.Context, tried func()) error {
	defer tried()
	options, timer := o.options.Device, time.NewTimer(0)
	options.Rate, options.Channels = cardRate, max(o.options.Outputs, 2)
	path, isFile := strings.CutPrefix(options.Device, "wav:")
	if isFile {
		if err := checkWritable(path, options); err != nil && !o.options.Unattended {
			return err
		}
		for tried(); !o.takeFormat(&options); {
			if !monotime.Pause(ctx, timer, formatWatch, nil) {
				return nil
			}
		}
	}
	mustOpen := !o.options.Unattended && !strings.EqualFold(options.Device, "auto")
	for wait := firstRetry; ; wait = min(wait+firstRetry/4, lastRetry) {
		modeset := o.connector.Load()
		if modeset != nil {
			options.Connector = *modeset
		}
		device, err := audio.Open(options)
		if err == nil {
			o.setDevice(device, nil)
			tried()
			mustOpen, wait = false, firstRetry
			if device = o.play(ctx, timer, device, &options, modeset); device.Err() == nil {
				wait = 0
			}
			o.setDevice(nil, device.Err())
			err = device.Close()
		} else if !mustOpen {
			o.setDevice(nil, err)
		}
		if err != nil && (mustOpen || isFile) { // opening a file again would wipe it
			if o.options.Unattended {
				return nil
			}
			return err
		}
		if tried(); !monotime.Pause(ctx, timer, wait, nil) {
			return nil
		}
	}
}

// play keeps to a device, or a better one that appears, until that has failed or
// must be opened afresh. It returns the one in use.
func (o *Output) play(ctx context.Context, timer *time.Timer, device *audio.Output, options *audio.Options, modeset *string) *audio.Output {
	isFile := strings.HasPrefix(options.Device, "wav:")
	search := startSearch(monotime.Now(), device)
	o.setNote(search.passedOver)
	for device.Err() == nil && monotime.Pause(ctx, timer, deviceWatch, nil) {
		now := monotime.Now()
		if !isFile && o.resized(now, &options.Buffer) {
			break
		}
		if latest := o.connector.Load(); latest != modeset {
			if device.HDMI() {
				break
			}
			modeset, options.Connector, search.looksLeft = latest, *latest, looksAfterChange
		}
		if better := search.look(now, device, options); better != nil {
			o.setDevice(better, nil)
			_ = device.Close() // it is no longer needed
			device, search = better, startSearch(now, better)
		}
		o.setNote(search.passedOver)
	}
	o.setNote("")
	return device
}

func (o *Output) setNote(note string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.note = note
}

// checkWritable leaves an empty WAV file, so that a bad path is reported at once.
func checkWritable(path string, options audio.Options) error {
	if info, err := os.Stat(path); err == nil && info.Mode()&os.ModeNamedPipe != 0 {
		return nil
	}
	device, err := audio.Open(options)
	if err != nil {
		return err
	}
	return device.Close()
}

// takeFormat gives a WAV file the stream's own rate and channels, once they are known.
func (o *Output) takeFormat(options *audio.Options) bool {
	rate, channels := o.options.Format()
	options.Rate, options.Channels = rate, cmp.Or(o.options.Outputs, channels)
	return rate > 0
}
