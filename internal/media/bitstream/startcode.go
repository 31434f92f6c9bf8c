package bitstream

import "bytes"

// StartCode goes before each NAL unit in Annex B.
const StartCode = "\x00\x00\x00\x01"

// IndexStartCode returns the index of the first 00 00 01 in data, or -1.
func IndexStartCode(data []byte) int {
	for at := 2; at < len(data); at += 3 {
		i := bytes.IndexByte(data[at:], 1)
		if i < 0 {
			break
		}
		if at += i; data[at-1] == 0 && data[at-2] == 0 {
			return at - 2
		}
	}
	return -1
}

// TrimStartCode removes the start codes that data begins with, if any.
func TrimStartCode(data []byte) []byte {
	for {
		zeros := 0
		for zeros < len(data) && data[zeros] == 0 {
			zeros++
		}
		if zeros < 2 || zeros == len(data) || data[zeros] != 1 {
			return data
		}
		data = data[zeros+1:]
	}
}

// CutNAL returns the first NAL unit of Annex B data, without start code or
// padding, and what follows it. Call it until rest is empty.
func CutNAL(data []byte) (nal, rest []byte) {
	nal = TrimStartCode(data)
	if i := IndexStartCode(nal); i >= 0 {
		nal, rest = nal[:i], nal[i:]
	}
	return bytes.TrimRight(nal, "\x00"), rest
}
