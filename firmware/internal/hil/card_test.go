//go:build hil

package hil

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// folder holds what the tests build. With REUSE=yes, an earlier run's is kept.
const folder = "build/hil/"

func TestMain(m *testing.M) {
	if err := os.Chdir("../../.."); err != nil {
		panic(err)
	}
	if os.Getenv("REUSE") != "yes" {
		_ = os.RemoveAll(folder) // a failure shows when building
	}
	m.Run()
}

// built returns the path of a file in folder, after running the command that makes it.
func built(t *testing.T, name string, command ...string) string {
	t.Helper()
	if _, err := os.Stat(folder + name); err != nil {
		t.Log("building", name)
		testkit.Run(t, command[0], command[1:]...)
	}
	return folder + name
}

func goodSlot(t *testing.T) string {
	return built(t, "slot.img", "firmware/scripts/make-slot", folder+"slot.img")
}

// card is a copy of the rpi3 image.
type card string

func newCard(t *testing.T) card {
	image := built(t, "card.img", "firmware/scripts/make-card", "rpi3", goodSlot(t), folder+"card.img")
	path := filepath.Join(t.TempDir(), "card.img")
	testkit.Run(t, "cp", "--sparse=always", image, path)
	return card(path)
}

// put writes a file to the boot partition, as a user would.
func (c card) put(t *testing.T, name, text string) {
	path := filepath.Join(t.TempDir(), name)
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o644))
	testkit.Run(t, "mcopy", "-o", "-i", string(c)+"@@8M", path, "::")
}

// bootState returns the newer valid copy of the boot state, and where it lies.
func (c card) bootState(t *testing.T) (variables string, offset int64) {
	file, err := os.Open(string(c))
	testkit.Must(t, err)
	defer file.Close()
	var generation byte
	for _, at := range []int64{1 << 20, 4 << 20} {
		block := make([]byte, 4096)
		_, err := file.ReadAt(block, at)
		testkit.Must(t, err)
		if crc32.ChecksumIEEE(block[5:]) == binary.LittleEndian.Uint32(block) && (offset == 0 || int8(block[4]-generation) > 0) {
			text, _, _ := strings.Cut(string(block[5:]), "\x00\x00")
			variables, offset, generation = strings.ReplaceAll(text, "\x00", ";")+";", at, block[4]
		}
	}
	return variables, offset
}

func contents(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(text)
}
