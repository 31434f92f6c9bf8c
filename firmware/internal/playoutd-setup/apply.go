package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
)

// zoneLink is the one entry of files that is made as a symbolic link.
const zoneLink = "playoutd-setup/localtime"

// apply turns the user's files in boot into those that services read in run. It
// applies all that it can, so that one mistake does not lock the user out, and
// leaves the mistakes in the file that the player shows.
func apply(boot, run, defaultName string) (hostname string, err error) {
	own := filepath.Join(run, "playoutd-setup")
	private := filepath.Join(own, "private")
	if err := errors.Join(os.MkdirAll(own, 0o755), os.MkdirAll(private, 0o700)); err != nil {
		return defaultName, err
	}
	s, err := loadSystem(boot)
	var mistakes error
	for _, part := range []func() (files, error){s.wifiFiles, s.vlanFiles, s.addressFiles, s.ntpFiles, s.zoneFiles, s.ptpFiles, s.updateFiles} {
		made, mistake := part()
		mistakes = errors.Join(mistakes, mistake, made.write(run))
	}
	if hostname = cmp.Or(strings.TrimSuffix(s.Hostname, ".local"), defaultName); !hostnameForm.MatchString(hostname) {
		hostname, mistakes = defaultName, errors.Join(mistakes, errors.New("hostname takes up to 63 letters, digits and hyphens, with no spaces"))
	}
	if mistakes != nil {
		err = errors.Join(err, fmt.Errorf("%s: %w", filepath.Join(boot, "system.toml"), mistakes))
	}
	err = errors.Join(err, copyText(boot, private, "authorized_keys"), copyText(boot, own, "update-cert.pem"))
	if err != nil {
		err = errors.Join(err, os.WriteFile(filepath.Join(own, "problem"), []byte(err.Error()), 0o644))
	}
	return hostname, err
}

func (f files) write(run string) (err error) {
	for name, text := range f {
		path := filepath.Join(run, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o755))
		if name == zoneLink {
			_ = os.Remove(path) // from an earlier run, if any
			err = errors.Join(err, os.Symlink(text, path))
		} else {
			err = errors.Join(err, os.WriteFile(path, []byte(text), 0o644))
		}
	}
	return err
}

// copyText copies a file, if the user gave it, as plain UTF-8.
func copyText(from, to, name string) error {
	for _, ending := range []string{"", ".txt", ".pub"} {
		path := filepath.Join(from, name+ending)
		text, err := textfile.Read(path, 64<<10)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return err
		case strings.Contains(text, "PRIVATE KEY"):
			return fmt.Errorf("%s holds a private key; replace it with the public one", path)
		}
		return os.WriteFile(filepath.Join(to, name), []byte(text+"\n"), 0o644)
	}
	return nil
}
