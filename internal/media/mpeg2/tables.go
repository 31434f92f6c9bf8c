package mpeg2

// The variable-length codes of H.262 Annex B, grouped by the little that
// layering needs to know of each. An s stands for a sign bit.

// addressCodes is table B.1: the increments 1 to 33, then the escape that adds 33.
const addressCodes = `1 011 010 0011 0010 00011 00010 0000111 0000110 00001011 00001010 00001001 00001000
		00000111 00000110 0000010111 0000010110 0000010101 0000010100 0000010011 0000010010
		00000100011 00000100010 00000100001 00000100000 00000011111 00000011110 00000011101
		00000011100 00000011011 00000011010 00000011001 00000011000 00000001000`

const addressEscape = 33

// The parts of a macroblock.
const (
	hasQuantiser = 1 << iota
	hasForward
	hasBackward
	hasPattern
	isIntra
)

// macroblockCodes is tables B.2 to B.4.
var macroblockCodes = [...]map[int]string{
	I: {isIntra: "1", isIntra | hasQuantiser: "01"},
	P: {
		hasForward | hasPattern:                "1",
		hasPattern:                             "01",
		hasForward:                             "001",
		isIntra:                                "00011",
		hasQuantiser | hasForward | hasPattern: "00010",
		hasQuantiser | hasPattern:              "00001",
		hasQuantiser | isIntra:                 "000001",
	},
	B: {
		hasForward | hasBackward:              "10",
		hasForward | hasBackward | hasPattern: "11",
		hasBackward:                           "010",
		hasBackward | hasPattern:              "011",
		hasForward:                            "0010",
		hasForward | hasPattern:               "0011",
		isIntra:                               "00011",
		hasQuantiser | hasForward | hasBackward | hasPattern: "00010",
		hasQuantiser | hasForward | hasPattern:               "000011",
		hasQuantiser | hasBackward | hasPattern:              "000010",
		hasQuantiser | isIntra:                               "000001",
	},
}

// patternCodes is table B.9, by the number of coded blocks.
var patternCodes = map[int]string{
	0: `000000001`,
	1: `1101 1100 1011 1010 01011 01001`,
	2: `10011 10010 10001 10000 001111 001110 001101 0010111 0010110 0010101 0010100 0010011
		0010010 0010001 0010000`,
	3: `01111 01110 01101 01100 00011111 00011110 00011101 00011100 00011011 00011010 00011001
		00011000 00010111 00010110 00010101 00010100 00001111 00001110 00001101 00001100`,
	4: `111 00010011 00010010 00010001 00010000 00001011 00001010 00001001 00001000 00000111
		00000110 00000101 00000100 000000011 000000010`,
	5: `01010 01000 000000111 000000110 000000101 000000100`,
	6: `001100`,
}

// motionCodes is table B.10, by magnitude.
const motionCodes = `1 01s 001s 0001s 000011s 0000101s 0000100s 0000011s 000001011s 000001010s
	000001001s 0000010001s 0000010000s 0000001111s 0000001110s 0000001101s 0000001100s`

// Tables B.12 and B.13, by the size of the DC difference.
const (
	lumaDCCodes   = "100 00 01 101 110 1110 11110 111110 1111110 11111110 111111110 111111111"
	chromaDCCodes = "00 01 10 110 1110 11110 111110 1111110 11111110 111111110 1111111110 1111111111"
)

// What a coefficient code can mean besides a run of zeros.
const (
	endOfBlock = 64 + iota
	escape     // followed by a 6-bit run and a 12-bit level
)

// coefficientCodes holds, by run, the codes in which tables B.14 and B.15 differ.
var coefficientCodes = [2]map[int]string{{
	endOfBlock: "10",
	0: `11s 0100s 00101s 0000110s 00100110s 00100001s 0000001010s 000000011101s 000000011000s
		000000010011s 000000010000s 0000000011010s 0000000011001s 0000000011000s 0000000010111s`,
	1: "011s 000110s 00100101s 0000001100s 000000011011s",
	2: "0101s 0000100s 0000001011s 000000010100s",
	3: "00100100s",
	4: "00110s 0000001111s",
	5: "0000001001s",
	6: "000101s", 7: "000100s", 8: "0000111s", 9: "0000101s", 10: "00100111s", 11: "00100011s",
	12: "00100010s", 13: "00100000s", 14: "0000001110s", 15: "0000001101s", 16: "0000001000s",
}, {
	endOfBlock: "0110",
	0: `10s 110s 0111s 11100s 11101s 000101s 000100s 1111011s 1111100s 00100011s 00100010s
		11111010s 11111011s 11111110s 11111111s`,
	1: "010s 00110s 1111001s 00100111s 00100000s",
	2: "00101s 0000111s 11111100s 0000001100s",
	3: "00100110s",
	4: "000110s 11111101s",
	5: "000000100s",
	6: "0000110s", 7: "0000100s", 8: "0000101s", 9: "1111000s", 10: "1111010s", 11: "00100001s",
	12: "00100101s", 13: "00100100s", 14: "000000101s", 15: "000000111s", 16: "0000001101s",
}}

// sharedCoefficientCodes holds the short codes that both tables have.
var sharedCoefficientCodes = map[int]string{escape: "000001", 3: "00111s", 5: "000111s"}

// longCoefficientRuns holds the runs of their other shared codes, which are 7
// to 11 zeros, a one, four bits that index a row, and a sign. Those with -1
// are not shared.
var longCoefficientRuns = [5][16]int{
	{-1, 8, 4, -1, -1, 7, 21, 20, -1, 19, 18, -1, 3, -1, 6, 17},
	{10, 9, 5, 3, 2, 1, 1, -1, -1, -1, -1, 26, 25, 24, 23, 22},
	{},
	{0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1},
	{1, 1, 1, 1, 6, 16, 15, 14, 13, 12, 11, 31, 30, 29, 28, 27},
}
