package httpapi

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/playoutd/playoutd/internal/base/files/atomicfile"
	"github.com/playoutd/playoutd/internal/base/identity"
)

// certificateFiles serves a certificate, and takes up a renewed one with no restart.
type certificateFiles struct {
	chain, key string

	mu      sync.Mutex
	current *tls.Certificate
	written time.Time
}

// LoadTLS returns the server's settings for a PEM chain and its key, which may be in the same file.
func LoadTLS(chain, key string) (*tls.Config, error) {
	files := &certificateFiles{chain: chain, key: cmp.Or(key, chain)}
	if _, err := files.get(nil); err != nil {
		return nil, fmt.Errorf("cannot use the certificate %s (%w); give --https-cert and --https-key as PEM files that the player may read", chain, err)
	}
	return &tls.Config{GetCertificate: files.get}, nil
}

// get keeps the last good pair while a renewal is half written.
func (f *certificateFiles) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	info, err := os.Stat(f.chain)
	if err == nil && (f.current == nil || !info.ModTime().Equal(f.written)) {
		var pair tls.Certificate
		if pair, err = tls.LoadX509KeyPair(f.chain, f.key); err == nil {
			f.current, f.written = &pair, info.ModTime()
		}
	}
	if f.current == nil {
		return nil, err
	}
	return f.current, nil
}

// OwnTLS is LoadTLS for the player's own certificate, which it makes the first time.
func OwnTLS() (_ *tls.Config, err error) {
	folder, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":") // systemd's
	if folder == "" {
		folder, err = os.UserConfigDir()
		folder = filepath.Join(folder, "playoutd")
	}
	path := filepath.Join(folder, "https.pem")
	if _, missing := os.Stat(path); err == nil && errors.Is(missing, fs.ErrNotExist) {
		var text []byte
		if text, err = selfSigned(); err == nil {
			err = cmp.Or(os.MkdirAll(folder, 0o700), atomicfile.Write(path, text, 0o600))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot keep a certificate (%w); set STATE_DIRECTORY to a folder that the player may write to, or give --https-cert", err)
	}
	return LoadTLS(path, "")
}

// selfSigned has no dates to speak of, as a board may not know the day. It is no
// authority, so whoever trusts it trusts this one player.
func selfSigned() ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: identity.Name()}, DNSNames: []string{"localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC), // RFC 5280, section 4.1.2.5
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}, BasicConstraintsValid: true,
	}
	if host, _ := os.Hostname(); host != "" && !strings.ContainsFunc(host, func(r rune) bool { return r > '~' }) {
		template.DNSNames = append(template.DNSNames, host, host+".local")
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	text := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	return append(text, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...), cmp.Or(err, keyErr)
}
