package packetize

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strings"

	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/programme"
)

// setUpAAC follows RFC 3640, section 3.3.6, with one raw frame a packet:
//
//	|length of headers in bits(16)|frame size(13)|index(3)|
func setUpAAC(p *Packetizer) error {
	if len(p.track.Config) < 2 {
		return errors.New("the AAC track has no AudioSpecificConfig; remux it to MP4")
	}
	p.track.Encoding = "MPEG4-GENERIC"
	p.track.Params = map[string]string{
		"streamtype": "5", "profile-level-id": "1", "mode": "AAC-hbr", "config": hex.EncodeToString(p.track.Config),
		"sizelength": "13", "indexlength": "3", "indexdeltalength": "3",
	}
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		if size := len(unit.Data); size < 1<<13 {
			p.addPieces(unit.Data, 0, 16, byte(size>>5), byte(size<<3))
			p.markLast()
		}
	}
	return nil
}

// setUpOpus follows RFC 7587, which has no fragments and always declares stereo.
func setUpOpus(p *Packetizer) error {
	if p.track.Channels > 2 {
		return errors.New("RTP carries Opus with two channels at most; convert it to AAC")
	}
	if p.track.Channels == 2 {
		p.track.Params["sprop-stereo"] = "1"
	}
	p.track.Encoding, p.track.Config = "OPUS", nil
	p.track.ClockRate, p.track.SampleRate, p.track.Channels = 48000, 48000, 2
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		const longest = 7680 // 120 ms at the highest rate, which IP must fragment
		if len(unit.Data) <= longest {
			p.add(unit.Data)
		}
	}
	return nil
}

// setUpMPEGAudio follows RFC 2250, section 3.5:
//
//	|MBZ(16)|offset of the fragment(16)|
func setUpMPEGAudio(p *Packetizer) error {
	p.track.Encoding, p.track.PayloadType, p.track.ClockRate = "MPA", 14, videoClock
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		pieces, offset := p.addPieces(unit.Data, 0, 0, 0, 0), 0
		for i := range pieces {
			binary.BigEndian.PutUint16(pieces[i].header[2:], uint16(offset))
			offset += len(pieces[i].body)
		}
	}
	return nil
}

// setUpAC3 follows RFC 4184, section 4.1.1:
//
//	|MBZ(6)|frame type(2)|number of frames or fragments(8)|
func setUpAC3(p *Packetizer) error {
	// Even pieces leave the first with less than five eighths of the frame.
	const whole, shortFirstPiece, laterPiece = 0, 2, 3
	p.track.Encoding = "AC3"
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		pieces := p.addPieces(unit.Data, laterPiece, 0)
		for i := range pieces {
			pieces[i].header[1] = byte(len(pieces))
		}
		pieces[0].header[0] = shortFirstPiece
		if len(pieces) == 1 {
			pieces[0].header[0] = whole
		}
		p.markLast()
	}
	return nil
}

// setUpPCM follows RFC 3551, section 4.5, and RFC 3190: whole sample frames,
// 20 ms of them at most.
func setUpPCM(p *Packetizer) error {
	track := &p.track
	track.Encoding = strings.ToUpper(string(track.Codec))
	if static, has := map[media.Codec]uint8{media.PCMU: 0, media.PCMA: 8}[track.Codec]; has && track.SampleRate == 8000 && track.Channels == 1 {
		track.PayloadType = static
	}
	frameSize := track.Channels * SampleBytes(track.Codec)
	most := min(MaxPayload/frameSize, track.SampleRate/50)
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		frames := len(unit.Data) / frameSize
		for done, pieces := 0, (frames+most-1)/most; pieces > 0; pieces-- {
			count := (frames - done + pieces - 1) / pieces
			p.add(unit.Data[done*frameSize : (done+count)*frameSize]).Ticks = done
			done += count
		}
	}
	return nil
}

// SampleBytes returns the size of one channel's sample, or zero if the codec is not PCM.
func SampleBytes(codec media.Codec) int {
	switch codec {
	case media.PCMA, media.PCMU, media.L8:
		return 1
	case media.L16:
		return 2
	case media.L24:
		return 3
	default:
		return 0
	}
}
