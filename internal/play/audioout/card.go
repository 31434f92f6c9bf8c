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
		device, err := audio.Open(options)
		if err == nil {
			o.setDevice(device, nil)
			tried()
			mustOpen, wait = false, firstRetry
			for device.Err() == nil && monotime.Pause(ctx, timer, deviceWatch, nil) {
				if !isFile && o.resized(monotime.Now(), &options.Buffer) {
					wait = 0
					break
				}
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
