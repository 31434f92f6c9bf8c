package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/atomicfile"
	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
)

// saverVariable names the socket of a service that saves the file for a player
// that may not. The image has one, as its boot partition is mounted read-only.
const saverVariable = "PLAYOUTD_SAVE_SOCKET"

var updating sync.Mutex

// Update saves changes, by TOML key, to the file that Load reads, creating it
// if need be. Comments and other keys stay. A value is a string, number, bool,
// list of those, Duration or Latency. The file is replaced in one step, and not
// at all if nothing differs or the result would not load.
func Update(path string, changes map[string]any) error {
	updating.Lock()
	defer updating.Unlock()
	before, name, err := tomlfile.Read(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	after, err := tomlfile.Edit(before, changes, new(Settings))
	switch {
	case err != nil:
		return fmt.Errorf("%s was not changed: %w", name, err)
	case after == before:
		return nil
	}
	if raw, _ := os.ReadFile(name); bytes.Contains(raw, []byte("\r")) {
		after = strings.ReplaceAll(after, "\n", "\r\n")
	}
	if len(after) > tomlfile.MaxSize {
		return fmt.Errorf("%s was not changed: it would be larger than %d KiB", name, tomlfile.MaxSize>>10)
	}
	if socket := os.Getenv(saverVariable); socket != "" {
		err = askSaver(socket, filepath.Base(name), after)
	} else {
		err = atomicfile.Write(name, []byte(after), 0o600)
	}
	if err != nil {
		return fmt.Errorf("%s was not changed: %w", name, err)
	}
	return nil
}

// askSaver sends "SIZE NAME\n" and the text. The answer is "saved", or why not.
func askSaver(socket, name, text string) error {
	conn, err := net.Dial("unix", socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute)) // fails only when closed
	if _, err := fmt.Fprintf(conn, "%d %s\n%s", len(text), name, text); err != nil {
		return err
	}
	answer, err := io.ReadAll(io.LimitReader(conn, 1024))
	if said := strings.TrimSpace(string(answer)); said != "saved" {
		return errors.Join(fmt.Errorf("the saving service said %q", said), err)
	}
	return nil
}
