// Package testpattern is the built-in flash-and-beep programme. Once a second a
// marker crosses the middle of the screen, the screen flashes and a beep starts,
// all at the same instant.
package testpattern

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
	"github.com/playoutd/playoutd/syncengine"
)

const (
	width, height = 256, 144
	frameRate     = 30
	flashFrames   = 2
	markerWidth   = 8 // and how far it moves in a picture

	sampleRate   = 48000
	packetFrames = sampleRate / 200
	beepFrames   = sampleRate * flashFrames / frameRate
	beepHz       = 1000
	beepLevel    = 0.25
	beepRamp     = sampleRate / 2000 // short enough to time, long enough not to click

	black, grey, white = 16, 90, 235
)

const (
	soundTrack = iota
	pictureTrack
)

type flashAndBeep struct {
	tracks          []*media.Track
	samples, frames int64
	encoder         encoder
	luma            [width * height]byte
	sound           [2 * packetFrames]byte
}

// Open returns the programme, which never ends: H.264 and L16.
func Open() (programme.Programme, error) {
	return &flashAndBeep{tracks: []*media.Track{
		soundTrack:   {Kind: media.Audio, Codec: media.L16, SampleRate: sampleRate, Channels: 1},
		pictureTrack: {Kind: media.Video, Codec: media.H264},
	}}, nil
}

func (p *flashAndBeep) Tracks() []*media.Track { return p.tracks }

func (p *flashAndBeep) Close() error { return nil }

func (p *flashAndBeep) Next(_ syncengine.Time, _ time.Duration, unit *programme.Unit) error {
	soundAt, pictureAt := position(p.samples, sampleRate), position(p.frames, frameRate)
	if soundAt < pictureAt {
		*unit = programme.Unit{Track: soundTrack, Data: p.nextSound(), PTS: soundAt, DTS: soundAt, Key: true}
		return nil
	}
	frame := int(p.frames % frameRate)
	p.draw(frame)
	*unit = programme.Unit{Track: pictureTrack, Data: p.encoder.encode(&p.luma, frame, p.frames/frameRate), PTS: pictureAt, DTS: pictureAt, Key: frame == 0}
	p.frames++
	return nil
}

func position(count, rate int64) time.Duration {
	return time.Duration(count/rate)*time.Second + time.Duration(count%rate)*time.Second/time.Duration(rate)
}

func (p *flashAndBeep) nextSound() []byte {
	for i := range packetFrames {
		n := float64(p.samples % sampleRate)
		envelope := max(0, min(1, n/beepRamp, (beepFrames-n)/beepRamp))
		sample := beepLevel * envelope * math.Sin(2*math.Pi*beepHz*n/sampleRate)
		binary.BigEndian.PutUint16(p.sound[2*i:], uint16(int16(sample*math.MaxInt16)))
		p.samples++
	}
	return p.sound[:]
}

// draw paints a scale with a notch for each picture, and the marker on it.
func (p *flashAndBeep) draw(frame int) {
	background := byte(black)
	if frame < flashFrames {
		background = white
	}
	p.fill(0, 0, width, height, background)
	left := (width - frameRate*markerWidth - markerWidth) / 2
	for notch := range frameRate + 1 {
		p.fill(left+notch*markerWidth+3, height/2+14, 2, 6, grey)
	}
	p.fill(width/2-1, height/2-32, 2, 64, grey)
	p.fill(left+(frame+frameRate/2)%frameRate*markerWidth, height/2-8, markerWidth, 16, black+white-background)
}

func (p *flashAndBeep) fill(x, y, w, h int, shade byte) {
	for row := y; row < y+h; row++ {
		for column := x; column < x+w; column++ {
			p.luma[row*width+column] = shade
		}
	}
}
