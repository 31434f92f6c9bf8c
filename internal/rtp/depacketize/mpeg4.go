package depacketize

import (
	"github.com/playoutd/playoutd/internal/media"
	"github.com/playoutd/playoutd/internal/media/bitstream"
)

// MPEG-4 part 2 as MP4V-ES: RFC 6416 section 5. There is no header.
//
//	+---------------------+-----+------------ - -
//	| [VOS, VO, VOL, GOV] | VOP | video packets
//	+---------------------+-----+------------ - -

// configureMPEG4 keeps the config only if it has a video object layer.
func configureMPEG4(t *media.Track) error {
	config := hexConfig(t)
	t.Config = nil
	for rest := config; len(rest) > 0; {
		var header []byte
		if header, rest = bitstream.CutNAL(rest); bitstream.IsParameterSet(media.MPEG4, header) {
			t.Config = config
		}
	}
	return nil
}

func openMPEG4(t *media.Track, _ Options) Depacketizer { return newVideo(t, inspectMPEG4, unpackMPEG4) }

func unpackMPEG4(payload []byte, frame *bitstream.Assembler) bool {
	frame.Write(payload)
	return true
}

func inspectMPEG4(payload []byte) Hint { return inspectStream(media.MPEG4, payload) }

// The same video as MPEG4-GENERIC has the AU headers of aac.go before it.

func configureGenericMPEG4(t *media.Track) error {
	layout := auLayoutOf(t)
	if err := layout.check(); err != nil {
		return err
	}
	return configureMPEG4(t)
}

func openGenericMPEG4(t *media.Track, _ Options) Depacketizer {
	layout := auLayoutOf(t)
	inspect := func(payload []byte) Hint {
		_, _, data, _ := layout.split(payload)
		return inspectMPEG4(data)
	}
	return newVideo(t, inspect, func(payload []byte, frame *bitstream.Assembler) bool {
		_, _, data, ok := layout.split(payload)
		return ok && unpackMPEG4(data, frame)
	})
}
