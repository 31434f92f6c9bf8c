package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/playoutd/playoutd/internal/base/files/textfile"
	"github.com/playoutd/playoutd/internal/base/files/tomlfile"
)

// apply turns the user's files in boot into those that services read in run. It
// applies all that it can, so that one mistake does not lock the user out, and
// leaves the mistakes in run/problem.
func apply(boot, run string) (hostname string, err error) {
	private := filepath.Join(run, "private")
	if err := errors.Join(os.MkdirAll(run, 0o755), os.MkdirAll(private, 0o700)); err != nil {
		return defaultHostname, err
	}
	hostname, err = applySystem(filepath.Join(boot, "system.toml"), private)
	err = errors.Join(err, copyText(boot, private, "authorized_keys"), copyText(boot, run, "update-cert.pem"))
	if err != nil {
		err = errors.Join(err, os.WriteFile(filepath.Join(run, "problem"), []byte(err.Error()), 0o644))
	}
	return hostname, err
}

func applySystem(path, private string) (hostname string, err error) {
	s := system{Hostname: defaultHostname}
	if err := tomlfile.Load(path, &s); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return defaultHostname, err
	}
	if s.WiFiName+s.WiFiPassword != "" {
		var text string
		if text, err = s.supplicantConfig(); err == nil {
			err = os.WriteFile(filepath.Join(private, "wpa_supplicant.conf"), []byte(text), 0o600)
		}
	}
	if hostname = strings.TrimSuffix(s.Hostname, ".local"); !hostnameForm.MatchString(hostname) {
		hostname, err = defaultHostname, errors.New("hostname takes up to 63 letters, digits and hyphens, with no spaces")
	}
	if err != nil {
		return hostname, fmt.Errorf("%s: %w", path, err)
	}
	return hostname, nil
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
