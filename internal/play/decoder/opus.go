package decoder

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/ffmpeg"
	"github.com/playoutd/playoutd/internal/media/opus"
)

// soundDecoder decodes one track's access units.
type soundDecoder interface {
	decode(*media.AccessUnit) (ffmpeg.Sound, error)
	Close()
}

// openSoundDecoder takes libopus for Opus over RTP, which can lose packets, and FFmpeg for the rest.
func openSoundDecoder(track *media.Track) (soundDecoder, error) {
	if track.Encoding == "OPUS" && len(track.Config) == 0 && !track.Decoded {
		if d := opus.New(track.Channels); d != nil {
			return opusSound{d, track.Channels}, nil
		}
	}
	d, err := ffmpeg.NewAudioDecoder(track)
	if err != nil {
		return nil, err
	}
	return ffmpegSound{d}, nil
}

type ffmpegSound struct{ *ffmpeg.AudioDecoder }

func (d ffmpegSound) decode(u *media.AccessUnit) (ffmpeg.Sound, error) {
	if u.Missing > 0 {
		return ffmpeg.Sound{}, nil
	}
	return d.Decode(u.Data)
}

type opusSound struct {
	*opus.Decoder
	channels int
}

func (d opusSound) decode(u *media.AccessUnit) (ffmpeg.Sound, error) {
	sound := ffmpeg.Sound{Rate: opus.Rate, Channels: d.channels}
	if u.Missing > 0 {
		sound.Samples = d.Rebuild(u.Data, u.Missing)
	} else if sound.Samples = d.Decode(u.Data); len(sound.Samples) == 0 {
		return sound, ffmpeg.ErrDamaged
	}
	return sound, nil
}
