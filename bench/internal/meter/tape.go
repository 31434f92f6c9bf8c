package meter

import (
	"bytes"
	"context"
	_ "embed" // for the card's source
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"unsafe"

	"golang.org/x/sys/unix"
)

//go:embed card/card.c
var cardSource []byte

// tape is the memory that the card plays into. It mirrors struct tape in card.c.
type tape struct {
	epoch, ticksPerSecond, awayFrom, awayUntil, step float64
	slots                                            [1 << 17][2]int16
}

// makeOnce runs a tool that writes a file, unless that file is there already.
func makeOnce(path string, tool *exec.Cmd, writes string) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if said, err := tool.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", tool.Args[0], err, said)
	}
	return os.Rename(writes, path)
}

func buildCard(ctx context.Context, cache string) (string, error) {
	path := filepath.Join(cache, fmt.Sprintf("card-%08x.so", crc32.ChecksumIEEE(cardSource)))
	compiler := exec.CommandContext(ctx, "cc", "-O2", "-Wall", "-shared", "-fPIC", "-DPIC", "-o", path+".new", "-xc", "-", "-lasound")
	compiler.Stdin = bytes.NewReader(cardSource)
	return path, makeOnce(path, compiler, path+".new")
}

func mapFile(path string) ([]byte, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
}

func newTape(path string) (*tape, error) {
	if err := os.WriteFile(path, make([]byte, unsafe.Sizeof(tape{})), 0o600); err != nil {
		return nil, err
	}
	memory, err := mapFile(path)
	if err != nil {
		return nil, err
	}
	return (*tape)(unsafe.Pointer(&memory[0])), nil
}

// start sets the crystal going.
func (t *tape) start(c *clock, s *Scenario, ppm float64) {
	t.epoch, t.ticksPerSecond, t.step = c.start-2*headStart, sampleRate*(1+ppm/1e6), float64(max(s.CardStep, 1))
	t.awayFrom, t.awayUntil = c.start+s.Unplug.From, c.start+s.Unplug.Until
}

// timeOf returns when a tick is played.
func (t *tape) timeOf(c *clock, tick int) float64 {
	return t.epoch - c.start + float64(tick)/t.ticksPerSecond
}

// take reads the sound from a tick on, and wipes it for the tape's next turn.
func (t *tape) take(tick int, left, right []float64) {
	for i := range left {
		slot := &t.slots[(tick+i)%len(t.slots)]
		left[i], right[i], *slot = float64(slot[0])/fullScale, float64(slot[1])/fullScale, [2]int16{}
	}
}

func (t *tape) close() {
	if t != nil {
		_ = unix.Munmap(unsafe.Slice((*byte)(unsafe.Pointer(t)), unsafe.Sizeof(*t))) // it was mapped by newTape
	}
}
