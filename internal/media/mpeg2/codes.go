package mpeg2

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
)

// meaning is what a code stands for. Its length is zero if it is no code.
type meaning struct{ length, value uint8 }

// codebook finds a code by its first 11 bits or, if it starts with 7 zeros, by its first 16.
type codebook struct {
	short [1 << 11]meaning
	long  [1 << 9]meaning
}

func (c *codebook) find(window uint64) meaning {
	if first := window >> 48; first < 1<<9 {
		return c.long[first]
	}
	return c.short[window>>53]
}

// take reads one code and returns its value, or -1.
func (c *codebook) take(r *reader) int {
	m := c.find(r.window())
	if m.length == 0 {
		return -1
	}
	r.at += int(m.length)
	return int(m.value)
}

func (c *codebook) add(value int, word string) {
	code, n := parseCode(strings.TrimSuffix(word, "s"))
	m := meaning{uint8(len(word)), uint8(value)}
	for first := code << (16 - n); first < (code+1)<<(16-n); first++ {
		if first < len(c.long) {
			c.long[first] = m
		} else {
			c.short[first>>5] = m
		}
	}
}

func (c *codebook) addList(words string) {
	for value, word := range strings.Fields(words) {
		c.add(value, word)
	}
}

func (c *codebook) addGroups(groups map[int]string) {
	for value, words := range groups {
		for word := range strings.FieldsSeq(words) {
			c.add(value, word)
		}
	}
}

func parseCode(word string) (code, length int) {
	value, _ := strconv.ParseInt(word, 2, 32) // a literal from tables.go
	return int(value), len(word)
}

type codebooks struct {
	address, pattern, motion, lumaDC, chromaDC codebook
	macroblock                                 [B + 1]codebook
	coefficient                                [2]codebook
	addressWords                               []string
}

// books are built on first use, so that a player pays nothing for them.
var books = sync.OnceValue(func() *codebooks {
	b := &codebooks{addressWords: strings.Fields(addressCodes)}
	b.address.addList(addressCodes)
	b.pattern.addGroups(patternCodes)
	b.motion.addList(motionCodes)
	b.lumaDC.addList(lumaDCCodes)
	b.chromaDC.addList(chromaDCCodes)
	for kind, groups := range macroblockCodes {
		b.macroblock[kind].addGroups(groups)
	}
	for table, groups := range coefficientCodes {
		book := &b.coefficient[table]
		book.addGroups(groups)
		book.addGroups(sharedCoefficientCodes)
		for row, runs := range longCoefficientRuns {
			for i, run := range runs {
				if run >= 0 {
					book.add(run, fmt.Sprintf("%0*bs", 12+row, 16+i))
				}
			}
		}
	}
	return b
})
