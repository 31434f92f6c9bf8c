package streamtest

// MP2 is a frame of MPEG audio layer II: 1152 samples at 44.1 kHz.
func MP2() []byte { return Fill([]byte{0xff, 0xfd, 0x80, 0}, 417) }

// AC3 is a frame of 5.1 sound: 1536 samples at 48 kHz.
func AC3() []byte { return Fill([]byte{0x0b, 0x77, 0, 0, 0x1c, 0x40, 0xe1}, 1536) }

// ADTS wraps a frame of stereo AAC-LC at 48 kHz.
func ADTS(frame []byte) []byte {
	return new(Writer).Put(30, 0xfff14c80>>2).Put(13, len(frame)+7).Put(13, 0x7ff<<2).Bytes(frame).Data
}

// MuxElement is a LATM element with a short frame of stereo AAC-LC at 48 kHz.
func MuxElement(frame []byte, withConfig bool) []byte {
	w := new(Writer)
	if withConfig {
		w.Put(16, 0x2000).Put(16, 0x1190).Put(13, 0xff<<2)
	} else {
		w.Put(1, 1)
	}
	return w.Put(8, len(frame)).Bytes(frame).Data
}

// LOAS wraps a LATM element.
func LOAS(element []byte) []byte {
	return new(Writer).Put(11, 0x2b7).Put(13, len(element)).Bytes(element).Data
}

// Opus is a packet of 960 samples.
func Opus(size int) []byte { return Fill([]byte{0xfc}, size) }
