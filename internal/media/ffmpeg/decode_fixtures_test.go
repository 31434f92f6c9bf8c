package ffmpeg

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

// codedUnit is one of an encoder's packets.
type codedUnit struct {
	data []byte
	pts  int64
}

// ffmpegUnits encodes a lavfi source, and returns the packets in decoding order.
func ffmpegUnits(t testing.TB, source, options string) (units []codedUnit) {
	t.Helper()
	dir := t.TempDir()
	index, stream := filepath.Join(dir, "index"), filepath.Join(dir, "stream")
	args := append([]string{"-v", "error", "-f", "lavfi", "-i", source, "-threads", "1"}, strings.Fields(options)...)
	testkit.Run(t, "ffmpeg", append(args, "-map", "0", "-f", "tee", "[f=framecrc]"+index+"|[f=data]"+stream)...)
	lines, err := os.ReadFile(index)
	testkit.Must(t, err)
	data, err := os.ReadFile(stream)
	testkit.Must(t, err)
	for line := range strings.Lines(string(lines)) {
		var dts, pts, duration, size int64
		if _, err := fmt.Sscanf(line, "0, %d, %d, %d, %d", &dts, &pts, &duration, &size); err == nil {
			units, data = append(units, codedUnit{data[:size], pts}), data[size:]
		}
	}
	return units
}
