package player

import (
	"context"
	"os"
	"strings"
	"time"

	"github.com/playoutd/playoutd/audio"
	"github.com/playoutd/playoutd/internal/base/monotime"
	"github.com/playoutd/playoutd/internal/media/stats"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	cardRate    = 48000
	deviceWatch = 100 * time.Millisecond
	// A lost device is looked for often at first, and then less so.
	firstRetry, lastRetry = 250 * time.Millisecond, time.Second
)

// card is the sound device. It is under the player's lock.
type card struct {
	output    *audio.Output // nil while absent
	name      string
	problem   error
	underruns uint64 // of the card's own buffer
	wake      chan struct{}
}

// keepCard opens the sound device, and again whenever it has gone. It calls
// tried after the first attempt.
func (p *Player) keepCard(ctx context.Context, tried func()) {
	defer tried()
	options := audio.Options{
		Device: p.options.Settings.Audio, Rate: cardRate, Channels: max(p.checked.outputs, 2),
		Prefer: p.options.AudioPrefer, Tap: p.options.SoundTap,
	}
	path, isFile := strings.CutPrefix(options.Device, "wav:")
	if isFile && !p.awaitSoundFormat(ctx, path, &options, tried) {
		return
	}
	timer := time.NewTimer(0)
	mustOpen := !p.options.Unattended && !is(options.Device, "auto")
	for wait := firstRetry; ; wait = min(wait+firstRetry/4, lastRetry) {
		output, err := audio.Open(options)
		if err == nil {
			p.setCard(output, nil)
			tried()
			mustOpen, wait = false, firstRetry
			for output.Err() == nil && pause(ctx, timer, deviceWatch, nil) { //nolint:revive // the condition waits
			}
			err = output.Err()
			p.setCard(nil, err)
			if closing := output.Close(); isFile && closing != nil {
				p.closing.Store(&closing)
			}
		} else if !mustOpen {
			p.setCard(nil, err)
		}
		if err != nil && (mustOpen || isFile) {
			if !p.options.Unattended {
				p.fail(err)
			}
			return // opening a file again would wipe it
		}
		if tried(); !pause(ctx, timer, wait, nil) {
			return
		}
	}
}

// awaitSoundFormat lets a WAV file take the stream's own rate and channels. It
// first leaves an empty one, so that a bad path is reported at once.
func (p *Player) awaitSoundFormat(ctx context.Context, path string, options *audio.Options, tried func()) bool {
	if info, err := os.Stat(path); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		output, err := audio.Open(*options)
		if err == nil {
			err = output.Close()
		}
		if err != nil && !p.options.Unattended {
			p.fail(err)
			return false
		}
	}
	tried()
	select {
	case <-ctx.Done():
		return false
	case <-p.sound.card.wake:
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	ahead := &p.sources.on().description
	options.Rate, options.Channels = max(p.sound.rate, ahead.MostRate), max(p.sound.channels, ahead.MostChannels)
	if p.checked.outputs > 0 {
		options.Channels = p.checked.outputs
	}
	return true
}

// setCard puts an output to use, or notes why there is none.
func (p *Player) setCard(output *audio.Output, problem error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := &p.sound.card
	if c.output != nil {
		p.engine.CardClosed()
		if problem != nil {
			p.dropouts.add(monotime.Now(), syncengine.Audio, stats.DeviceFault)
		}
	}
	c.output, c.problem = output, problem
	if output != nil {
		c.name = output.Name()
		output.SetGain(p.sound.gain())
		p.engine.CardOpened(output.Rate())
	}
	p.connectCard()
}
