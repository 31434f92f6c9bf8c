package packetize

import (
	"bytes"
	"encoding/hex"
	"strconv"

	"github.com/playoutd/playoutd/internal/media/programme"
)

// setUpMPEG4 follows RFC 6416, section 5: the stream as it is, with no header.
func setUpMPEG4(p *Packetizer) error {
	p.track.Encoding = "MP4V-ES"
	config := p.track.Config
	if _, profile, found := bytes.Cut(config, []byte{0, 0, 1, 0xb0}); found && len(profile) > 0 {
		p.track.Params["profile-level-id"] = strconv.Itoa(int(profile[0]))
	}
	if len(config) > 0 {
		p.track.Params["config"] = hex.EncodeToString(config)
	}
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		if unit.Key && !bytes.HasPrefix(unit.Data, config[:min(4, len(config))]) {
			p.addPieces(config)
		}
		p.addPieces(unit.Data)
	}
	return nil
}

// setUpH263 follows RFC 4629, section 5.1, where P stands for the two zero
// bytes that open a start code:
//
//	|RR(5)|P|V|PLEN(6)|PEBIT(3)|
func setUpH263(p *Packetizer) error {
	const pictureStart = 0x04
	p.track.Encoding = "H263-2000"
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		if data, found := bytes.CutPrefix(unit.Data, []byte{0, 0}); found && len(data) > 0 {
			p.addPieces(data, 0, 0)[0].header[0] = pictureStart
		}
	}
	return nil
}

// setUpVP8 follows RFC 7741, section 4.2:
//
//	|X|R|N|S|R|partition(3)|
func setUpVP8(p *Packetizer) error {
	const start = 0x10
	p.track.Encoding = "VP8"
	p.cut = func(p *Packetizer, unit *programme.Unit) {
		p.addPieces(unit.Data, 0)[0].header[0] = start
	}
	return nil
}
