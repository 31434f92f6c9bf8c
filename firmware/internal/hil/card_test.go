//go:build hil

package hil

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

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

// building is held while a script runs, as the scripts share build/stage.
var building sync.Mutex

// built returns the path of a file in folder, after running the command that makes it.
func built(t *testing.T, name string, command ...string) string {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	if _, err := os.Stat(folder + name); err != nil {
		began := time.Now()
		testkit.Run(t, "nice", command...)
		t.Logf("built %s in %.0f s", name, time.Since(began).Seconds())
	}
	return folder + name
}

func goodSlot(t *testing.T) string {
	return built(t, "slot.img", "env", "VERSION=v1.0.0", "firmware/scripts/make-slot", folder+"slot.img")
}

// slotWith is a slot's image in which one file is replaced.
func slotWith(t *testing.T, name, version, file, text string) string {
	overlay := t.TempDir()
	testkit.Must(t, os.MkdirAll(filepath.Dir(overlay+file), 0o755))
	testkit.Must(t, os.WriteFile(overlay+file, []byte(text), 0o755))
	return built(t, name, "env", "OVERLAY="+overlay, "VERSION="+version, "ZSTD_LEVEL=1", "firmware/scripts/make-slot", folder+name)
}

// card is a copy of an image, on a card of 2 GiB.
type card string

func newCard(t *testing.T) card {
	return flash(t, built(t, "card.img", "firmware/scripts/make-card", "rpi3", goodSlot(t), folder+"card.img"))
}

// firstReleaseCard is built by the first release's own scripts.
func firstReleaseCard(t *testing.T) card {
	return flash(t, built(t, "first.img", "env", "VERSION=147ca7c", "ZSTD_LEVEL=1", "bash", "-ec", `
		tree=build/_releases/card; mkdir -p $tree; git archive $VERSION | tar -x -C $tree; out=$PWD/$0; cd $tree
		firmware/scripts/make-slot build/slot.img; firmware/scripts/make-card rpi3 build/slot.img "$out"`, folder+"first.img"))
}

func flash(t *testing.T, image string) card {
	path := filepath.Join(t.TempDir(), "card.img")
	testkit.Run(t, "cp", "--sparse=always", image, path)
	testkit.Must(t, os.Truncate(path, 2<<30))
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
