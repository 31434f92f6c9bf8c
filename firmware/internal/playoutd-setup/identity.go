package main

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

const sharedHostname = "playoutd"

// identity is a hash of the board's serial number, or else of its card's. It is nil if neither has one.
func identity(root string) []byte {
	for _, pattern := range []string{"sys/firmware/devicetree/base/serial-number", "sys/block/*/device/cid", "sys/block/*/serial"} {
		paths, _ := filepath.Glob(filepath.Join(root, pattern))
		for _, path := range paths {
			if serial, _ := os.ReadFile(path); strings.Trim(string(serial), "0\x00\n ") != "" {
				sum := sha256.Sum256(serial)
				return sum[:]
			}
		}
	}
	return nil
}

// defaultHostname differs from board to board. A card of the first layout, with no
// fourth partition, keeps the name by which its owner knows it.
func defaultHostname(root string) string {
	if card, err := os.Readlink(filepath.Join(root, "dev/playoutd/card")); err == nil {
		if fourth, _ := filepath.Glob(filepath.Join(root, "sys/block", filepath.Base(card), "*4/partition")); fourth == nil {
			return sharedHostname
		}
	}
	if id := identity(root); id != nil {
		return fmt.Sprintf("%s-%x", sharedHostname, id[:3])
	}
	return sharedHostname
}

// turn is the board's place, from 0 to 1, in the spread of update times.
func turn(root string) float64 {
	if id := identity(root); id != nil {
		return float64(id[3]) / 256
	}
	return rand.Float64()
}
