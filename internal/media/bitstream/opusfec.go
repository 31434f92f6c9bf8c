package bitstream

// OpusFECSamples returns how many samples of the sound before it an Opus packet repeats, at
// 48 kHz. That is one frame if the first frame's LBRR flag is set (RFC 6716, section 4.2.3).
func OpusFECSamples(packet []byte) int {
	if len(packet) < 2 || packet[0]>>3 >= 16 { // CELT has none
		return 0
	}
	at, lengths := 1, 0 // of section 3.2
	switch packet[0] & 3 {
	case 2:
		lengths = 1
	case 3:
		if at++; packet[1]&0x80 != 0 {
			lengths = int(packet[1]&0x3F) - 1
		}
		for padded := packet[1]&0x40 != 0; padded && at < len(packet); at++ {
			padded = packet[at] == 255
		}
	}
	for ; lengths > 0 && at < len(packet); lengths, at = lengths-1, at+1 {
		if packet[at] >= 252 {
			at++
		}
	}
	frame := OpusSamples([]byte{packet[0] &^ 3})
	if at >= len(packet) || packet[at]&(0x80>>max(frame/960, 1)) == 0 { // after a VAD flag for each 20 ms
		return 0
	}
	return frame
}
