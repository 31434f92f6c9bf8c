package httpapi

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/playoutd/playoutd/internal/lab/testkit"
)

func TestARenewedCertificateIsTakenUpOnceItIsWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.pem")
	write := func(day int64, share int) {
		text, err := selfSigned()
		testkit.Must(t, err)
		testkit.Must(t, os.WriteFile(path, text[:len(text)/share], 0o600))
		testkit.Must(t, os.Chtimes(path, time.Time{}, time.Unix(day*86400, 0)))
	}
	write(1, 2)
	if _, err := LoadTLS(path, ""); err == nil || !strings.Contains(err.Error(), "--https-key") {
		t.Errorf("half a file: %v", err)
	}
	write(2, 1)
	settings, err := LoadTLS(path, "")
	testkit.Must(t, err)
	served := func() []byte {
		pair, err := settings.GetCertificate(nil)
		testkit.Must(t, err)
		return pair.Certificate[0]
	}
	first := served()
	if write(3, 2); !bytes.Equal(served(), first) {
		t.Error("a half-written renewal is served")
	}
	if write(4, 1); bytes.Equal(served(), first) {
		t.Error("the renewal is not served")
	}
}
