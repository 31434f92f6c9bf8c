package app

import (
	"encoding/json"
	"fmt"
	"os"

	"github.com/playoutd/playoutd/internal/media/stats"
)

// reportFile is opened at the start, so that a bad path is not found out only
// after the run. What it held stays until the report replaces it.
type reportFile struct{ file *os.File }

func createReport(path string) (reportFile, error) {
	if path == "" {
		return reportFile{}, nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return reportFile{}, fmt.Errorf("cannot write the report: %w; give --report a path in a folder that you may write to", err)
	}
	return reportFile{file}, nil
}

func (f reportFile) write(r stats.Report) error {
	if f.file == nil {
		return nil
	}
	defer f.file.Close()
	_ = f.file.Truncate(0) // a pipe or a terminal has nothing to cut
	encoder := json.NewEncoder(f.file)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(r); err != nil {
		return fmt.Errorf("cannot write the report: %w", err)
	}
	return nil
}
